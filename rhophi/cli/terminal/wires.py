"""Measured V/I for the eye."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.text import Text

from rhophi.cli.terminal.tables import plain_table
from rhophi.core.formatting import with_error
from rhophi.core.reading import Row


def wires_table(rows: Sequence[Mapping[str, Any]], *, stations: bool = True, room: int | None = None) -> Text:
    """Where the rows do not fit in `room`, the harmonics go."""
    if room is not None and len(rows) > room:
        rows = [row for row in rows if " x" not in row["label"]]
    shown = [({"station": row["station"]} if stations else {}) | _cells(row) for row in rows]
    return plain_table(list(shown[0]), shown) if shown else Text()


def _cells(row: Mapping[str, Any]) -> Row:
    value_ohm = None if row["mutual_re_ohm"] is None else complex(row["mutual_re_ohm"], row["mutual_im_ohm"])
    return {
        "Hz": row["frequency_hz"],
        "|V/I| mΩ": value_ohm if value_ohm is None else float(f"{1000 * abs(value_ohm):.4g}"),
        "|ρ| Ω·m": with_error(row["rho_abs"], row["rho_abs_std"]),
        "phase mrad": with_error(row["phase_mrad"], row["phase_std_mrad"]),
        "PFE %": "reference" if row["pfe_std"] == 0 else with_error(row["pfe_percent"], row["pfe_std"]),
        "flags": row["flags"],
    }
