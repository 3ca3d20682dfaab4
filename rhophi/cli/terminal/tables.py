"""Results for the eye. Users' words go in as Text, so brackets in a name are never read as markup."""

from collections.abc import Container, Sequence
from typing import Any

from rich.cells import cell_len
from rich.text import Text

from rhophi.core.formatting import with_error
from rhophi.core.reading import Row, Truth
from rhophi.core.units import apparent_resistivity, phase_deg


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
    return (
        ["0", "-"]
        if rho_a < 1e-12
        else [f"{rho_a:.0f}" if rho_a >= 1000 else f"{rho_a:.4g}", f"{phase_deg(value):.2f}"]
    )


def readings_table(
    rows: Sequence[Row], width: int, truth: Truth | None = None, *, stations: bool = False
) -> Text:
    """On a narrow screen the labels go and the flags move to their own line. No digit is ever cut off."""
    values = ["ρa Ω·m", "true", "phase °", "true"] if truth else ["ρa Ω·m", "phase °"]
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
    table = Text.assemble((lines[0], "bold"))
    for line, row in zip(lines[1:], rows, strict=True):
        flags = str(row["flags"])
        if flags:
            line += ("  " if cell_len(line) + 2 + len(flags) <= width else "\n    ") + flags
        table.append("\n" + line, style="yellow" if flags else None)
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
    fields = [row["time"], row["station"], row["label"], row["method"], row["element"], *values, row["flags"]]
    return "  ".join(map(str, fields)).rstrip()


def plain_table(columns: Sequence[str], rows: Sequence[Row]) -> Text:
    grid = [list(columns), *([_plain_cell(row[column]) for column in columns] for row in rows)]
    right = {n for n, column in enumerate(columns) if any(isinstance(row[column], float) for row in rows)}
    heading, *lines = _align(grid, range(len(columns)), right, "  ")
    return Text.assemble((heading, "bold"), *("\n" + line for line in lines))


def _plain_cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
