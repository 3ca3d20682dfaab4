"""Results for the eye. Users' words go in as Text, so brackets in a name are never read as markup."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from rich import box
from rich.table import Table
from rich.text import Text

from rhophi.core.reading import Element, Row
from rhophi.core.units import apparent_resistivity, phase_deg

Truth: TypeAlias = Callable[[float, Element], complex]


def with_error(value: float | None, std: float | None) -> str:
    """As many decimals as the error's first digit deserves, or its first two if it starts with 1 or 2."""
    if value is None or std is None:
        return "-"
    decimals = min(max(-math.floor(math.log10(std / 3)), 0), 5) if std > 0 else 2
    return f"{value:.{decimals}f} ± {std:.{decimals}f}"


def _value_cells(row: dict[str, Any]) -> list[str]:
    """A tipper has no resistivity; its real and imaginary parts take the two places."""
    if row["element"].startswith("t"):
        return [with_error(row["re"], row["std"]), with_error(row["im"], row["std"])]
    return [with_error(row["rho_a"], row["rho_a_std"]), with_error(row["phase_deg"], row["phase_std"])]


def _true_cells(row: dict[str, Any], truth: Truth) -> list[str]:
    value = truth(row["frequency_hz"], row["element"])
    if row["element"].startswith("t"):
        return [f"{value.real:.3f}", f"{value.imag:.3f}"]
    rho_a = apparent_resistivity(value, row["frequency_hz"])
    return (
        ["0", "-"]
        if rho_a < 1e-12
        else [f"{rho_a:.0f}" if rho_a >= 1000 else f"{rho_a:.4g}", f"{phase_deg(value):.2f}"]
    )


def _blank_table() -> Table:
    return Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1)
    )


def readings_table(rows: Sequence[Row], truth: Truth | None = None, *, stations: bool = False) -> Table:
    table = _blank_table()
    if any(str(row["element"]).startswith("t") for row in rows):
        table.caption = "tx, ty: real and imaginary part"
    values = ["ρa Ω·m", "true", "phase °", "true"] if truth else ["ρa Ω·m", "phase °"]
    for heading in ["station"] * stations + ["label", "Hz", "method", "", *values, "flags"]:
        table.add_column(
            heading,
            justify="right" if heading in ("Hz", *values) else "left",
            no_wrap=heading != "flags",
            overflow="fold",
        )
    for row in rows:
        cells = _value_cells(row)
        if truth:
            cells = [cell for pair in zip(cells, _true_cells(row, truth), strict=True) for cell in pair]
        names = [row["station"]] * stations + [
            row["label"],
            f"{row['frequency_hz']:.5g}",
            row["method"],
            row["element"],
        ]
        table.add_row(
            *(Text(str(cell)) for cell in [*names, *cells, row["flags"]]),
            style="yellow" if row["flags"] else None,
        )
    return table


def reading_line(row: Row, truth: Truth | None = None) -> str:
    names = ("re", "im") if str(row["element"]).startswith("t") else ("rho_a", "phase")
    values = [f"{name} {cell}" for name, cell in zip(names, _value_cells(row), strict=True)]
    if truth:
        values = [
            f"{value} (true {cell})" for value, cell in zip(values, _true_cells(row, truth), strict=True)
        ]
    fields = [row["time"], row["station"], row["label"], row["method"], row["element"], *values, row["flags"]]
    return "  ".join(map(str, fields)).rstrip()


def plain_table(columns: Sequence[str], rows: Sequence[Row]) -> Table:
    table = _blank_table()
    for column in columns:
        numeric = any(isinstance(row[column], float) for row in rows)
        table.add_column(column, justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_plain_cell(row[column])) for column in columns))
    return table


def _plain_cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
