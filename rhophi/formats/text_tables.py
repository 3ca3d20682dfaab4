"""Results for the eye. Users' words go in as Text, so brackets in a name are never read as markup."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, TextIO

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from rhophi.core.flags import effect_of, is_cautioned
from rhophi.core.formatting import NOT_MEASURED, significant, with_error
from rhophi.core.reading import Row, Truth
from rhophi.core.tables.declaration import ResultTable
from rhophi.core.tables.registry import declared_tables
from rhophi.core.tables.verdict import VERDICT_TABLE
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.core.units import apparent_resistivity, phase_deg

_UNLIMITED_WIDTH = 1000
_ROW_STYLES = {"spoils": "red", "cautions": "yellow", "waits": "dim", None: ""}
_CAUTION_MARK = "?"  # before its flags, for a screen without colour
_LEVEL_STYLES = {
    "good": "bold white on green",
    "waiting": "bold reverse",
    "doubtful": "bold black on yellow",
    "bad": "bold white on red",
}


def write_text_table(
    columns: Sequence[str], rows: Iterable[Row], out: TextIO, truth: Truth | None = None
) -> None:
    rows, console = list(rows), Console(file=out)
    declared = next(
        (each for each in declared_tables().values() if each.columns.keys() == set(columns)), None
    )
    if declared is None:
        table = plain_table(columns, rows)
    elif declared.name == "readings":
        stations = truth is None or len({row["station"] for row in rows}) > 1
        width = console.width if console.is_terminal else _UNLIMITED_WIDTH
        table = readings_table(rows, width, truth, stations=stations)
    elif declared.name == MUTUAL_TABLE:
        table = wires_table(rows)
    elif declared.name == VERDICT_TABLE:
        table = Text("\n").join(line for row in rows for line in verdict_lines(row, str(row["station"])))
    else:
        table = labelled_table(declared, declared.value_columns, rows)
    console.print(table, soft_wrap=True)


def verdict_lines(
    verdict: Mapping[str, Any], station: str | None = None, problems: Sequence[str] = ()
) -> list[Text]:
    """The headline with what to do, then each of `problems`, then the sentences. Nothing is said twice."""
    advice = verdict["advice"]
    headline = Text.assemble(
        "" if station is None else f"station {station}: ",
        (f"{verdict['headline']}.", _LEVEL_STYLES.get(verdict["level"], "")),
        " " + advice,
    )
    wrong = verdict["wrong"]
    for said in (advice, *(f"{each.removesuffix('.')}." for each in problems)):
        wrong = wrong.replace(said, "", 1)
    sentences = (verdict["good"], verdict["awaited"], " ".join(wrong.split()), verdict["remarks"])
    return [
        headline,
        *(Text(each, style="bold red") for each in problems if each not in advice),
        *(Text("  " + each) for each in sentences if each),
    ]


def _flags_cell(flags: object) -> str:
    return f"{_CAUTION_MARK} {flags}" if is_cautioned(str(flags)) else str(flags)


def _with_flag_styles(heading: str, lines: Sequence[str], rows: Sequence[Row]) -> Text:
    effects = [effect_of(str(row.get("flags") or "")) for row in rows]
    table = Text.assemble((heading, "bold"))
    for line, effect in zip(lines, effects, strict=True):
        table.append("\n" + line, style=_ROW_STYLES[effect])
    return table


def _caution_key(rows: Sequence[Row]) -> Text:
    has_caution = any(is_cautioned(str(row["flags"])) for row in rows)
    return Text(f"\n{_CAUTION_MARK} in doubt, but handed over" * has_caution, style="dim")


def _value_cells(row: dict[str, Any]) -> list[str]:
    """A tipper has no resistivity; its real and imaginary parts take the two places."""
    if row["element"].startswith("t"):
        return [with_error(row["re"], row["std"]), with_error(row["im"], row["std"])]
    return [with_error(row["rho_a"], row["rho_a_std"]), with_error(row["phase_deg"], row["phase_std"])]


def _true_cells(row: dict[str, Any], truth: Truth) -> list[str]:
    try:
        value = truth(row["station"], row["frequency_hz"], row["element"])
    except LookupError:  # a scan chose a frequency on which the scene has no transmitter
        return ["-", "-"]
    if row["element"].startswith("t"):
        return [f"{value.real:.3f}", f"{value.imag:.3f}"]
    rho_a = apparent_resistivity(value, row["frequency_hz"])
    if rho_a < 1e-12:
        return ["0", "-"]
    return [f"{rho_a:.0f}" if rho_a >= 1000 else f"{rho_a:.4g}", f"{phase_deg(value):.2f}"]


def readings_table(
    rows: Sequence[Row], width: int, truth: Truth | None = None, *, stations: bool = False
) -> Text:
    """On a narrow screen the labels go and the flags move to their own line. No digit is ever cut off."""
    rho_a, phase = map(declared_tables()["readings"].heading, ("rho_a", "phase_deg"))
    values = [rho_a, "true", phase, "true"] if truth else [rho_a, phase]
    grid = [["label", "station", "Hz", "method", "", *values]]
    for row in rows:
        cells = _value_cells(row)
        if truth:
            cells = [cell for pair in zip(cells, _true_cells(row, truth), strict=True) for cell in pair]
        names = [row["label"], row["station"], f"{row['frequency_hz']:.5g}", row["method"], row["element"]]
        grid.append([*map(str, names), *cells])
    order = [1] * stations + [0, *range(2, len(grid[0]))]
    right = {2, *range(5, len(grid[0]))}
    for columns, gap in ((order, "  "), (order, " "), ([n for n in order if n], " ")):
        lines = _align(grid, columns, right, gap)
        if cell_len(lines[0]) <= width:
            break
    for number, row in enumerate(rows, start=1):
        if flags := _flags_cell(row["flags"]):
            fits = cell_len(lines[number]) + 2 + len(flags) <= width
            lines[number] += ("  " if fits else "\n    ") + flags
    table = _with_flag_styles(lines[0], lines[1:], rows) + _caution_key(rows)
    if any(str(row["element"]).startswith("t") for row in rows):
        table.append("\ntx, ty: real and imaginary part", style="dim")
    return table


def _align(
    grid: Sequence[Sequence[str]], columns: Sequence[int], right: Container[int], gap: str
) -> list[str]:
    widths = {n: max(cell_len(cells[n]) for cells in grid) for n in columns}

    def padded(text: str, n: int) -> str:
        padding = " " * (widths[n] - cell_len(text))
        return padding + text if n in right else text + padding

    return [gap.join(padded(cells[n], n) for n in columns) for cells in grid]


def reading_line(row: Row, truth: Truth | None = None) -> str:
    names = ("re", "im") if str(row["element"]).startswith("t") else ("rho_a", "phase")
    values = [f"{name} {cell}" for name, cell in zip(names, _value_cells(row), strict=True)]
    if truth:
        values = [
            f"{value} (true {cell})" for value, cell in zip(values, _true_cells(row, truth), strict=True)
        ]
    fields = [row["time"], row["station"], row["label"], row["method"], row["element"], *values]
    return "  ".join([*map(str, fields), _flags_cell(row["flags"])]).rstrip()


def plain_table(columns: Sequence[str], rows: Sequence[Row]) -> Text:
    right = {n for n, column in enumerate(columns) if any(isinstance(row[column], float) for row in rows)}
    return _table(columns, [[_plain_cell(row[column]) for column in columns] for row in rows], right, rows)


def labelled_table(table: ResultTable, names: Sequence[str], rows: Sequence[Any], digits: int = 6) -> Text:
    """These columns under their labels and units. `digits` is for measured values that have no error."""

    def cell(row: Any, name: str) -> str:
        if name == "flags":
            return _flags_cell(row[name])
        if name in table.errors:
            return with_error(row[name], row[table.errors[name]])
        if table.columns[name].kind is bool and row[name] is not None:
            return "yes" if row[name] else "NO"
        return _plain_cell(row[name], 6 if table.columns[name].is_given else digits)

    right = {n for n, name in enumerate(names) if table.columns[name].kind in (int, float)}
    return _table(
        list(map(table.heading, names)), [[cell(row, name) for name in names] for row in rows], right, rows
    )


def wires_table(rows: Sequence[Any], *, stations: bool = True) -> Text:
    """V/I as a magnitude, which stands also where the layout is not known."""
    heading, shown = declared_tables()[MUTUAL_TABLE].heading, []
    for row in rows:
        re_ohm, im_ohm = row["mutual_re_ohm"], row["mutual_im_ohm"]
        effect = "reference" if row["pfe_std"] == 0 else with_error(row["pfe_percent"], row["pfe_std"])
        cells = {
            "Hz": row["frequency_hz"],
            "|V/I| mΩ": None if re_ohm is None else float(f"{1000 * math.hypot(re_ohm, im_ohm):.4g}"),
            heading("rho_abs"): with_error(row["rho_abs"], row["rho_abs_std"]),
            heading("phase_mrad"): with_error(row["phase_mrad"], row["phase_std_mrad"]),
            heading("pfe_percent"): effect,
            "flags": row["flags"],
        }
        shown.append({"station": row["station"]} | cells if stations else cells)
    if not shown:
        return Text()
    names = list(shown[0])
    right = {n for n, name in enumerate(names) if name in ("Hz", "|V/I| mΩ")}
    grid = [[*(_plain_cell(row[name]) for name in names[:-1]), _flags_cell(row["flags"])] for row in shown]
    return _table(names, grid, right, rows) + _caution_key(rows)


def _table(
    headings: Sequence[str], cells: Sequence[Sequence[str]], right: Container[int], rows: Sequence[Row]
) -> Text:
    heading, *lines = _align([headings, *cells], range(len(headings)), right, "  ")
    return _with_flag_styles(heading, lines, rows)


def _plain_cell(value: object, digits: int = 6) -> str:
    if value is None:
        return NOT_MEASURED
    return significant(value, digits) if isinstance(value, float) else str(value)
