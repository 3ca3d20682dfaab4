"""Spectra of V/I, or of complex resistivity, from a user's table or a survey's rows."""

import cmath
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import spoiling
from rhophi.formats.observations.columns import MEANINGS, TableColumn, find_columns
from rhophi.formats.table import Table, read_table
from rhophi.formats.table.cells import none_for_nan

# Headings beside those that all tables of readings share.
_OWN_NAMES = {
    "re": ("mutual_re_ohm", "re_ohm", "real_ohm"),
    "im": ("mutual_im_ohm", "im_ohm", "imag_ohm"),
    "std": ("mutual_std_ohm", "std_ohm"),
    "rho_a": ("rho_abs", "rho_abs_ohm_m"),
    "rho_a_std": ("rho_abs_std",),
    "geometric_factor_m": ("geometric_factor_m",),
    "visit": ("visit",),
}
_ANGLE_UNITS = ("rad", "deg", "degree", "degrees")


class Point(NamedTuple):
    station: str
    visit: int | None
    frequency_hz: float
    value: complex  # V/I in ohm, or a resistivity in ohm m
    is_resistivity: bool
    amplitude_std: float | None  # relative
    phase_std_rad: float | None
    flags: str = ""
    geometric_factor_m: float | None = None
    line: str = ""

    @property
    def is_trusted(self) -> bool:
        return not spoiling(self.flags)


def point_of_row(row: Mapping[str, Any]) -> Point | None:
    """From the table `mutual_impedance`; None where nothing was measured."""
    if row["mutual_re_ohm"] is None:
        return None
    value = complex(row["mutual_re_ohm"], row["mutual_im_ohm"])
    std = row["mutual_std_ohm"] / abs(value)
    identity = (row["station"], row.get("visit"), row["frequency_hz"])
    return Point(
        *identity, value, False, std, std, row["flags"], row["geometric_factor_m"], row.get("line", "")
    )


def read_wire_table(path: Path, columns: str | None) -> list[Point]:
    """Rows without a value are left out. `columns` is --columns."""
    known = {*MEANINGS, *(name for names in _OWN_NAMES.values() for name in names)}
    table = read_table(path, "spectrum", known)
    found = _columns(table, columns)

    def numbers(quantity: str) -> Floats:
        if quantity not in found:
            return np.full(len(table.rows), math.nan)
        column = found[quantity]
        may_be_empty = quantity not in ("frequency_hz", "period_s")
        values = table.numbers(column.number, allow_missing=may_be_empty) * column.scale
        is_signed = quantity in ("re", "im", "phase_deg", "geometric_factor_m")
        if not is_signed and (wrong := np.flatnonzero(values <= 0)).size:
            raise RhophiError(f"{table.place(wrong[0], column.number)} must be above 0; correct or empty it")
        return values

    def texts(quantity: str, default: str) -> list[str]:
        return table.texts(found[quantity].number) if quantity in found else [default] * len(table.rows)

    frequency_hz = numbers("frequency_hz") if "frequency_hz" in found else 1 / numbers("period_s")
    if is_resistivity := not {"re", "im"} <= found.keys():
        _require_angle_units(table, found)
        values = numbers("rho_a") * np.exp(1j * np.radians(numbers("phase_deg")))
        amplitude_std = np.fmax(numbers("rho_a_std") / numbers("rho_a"), numbers("rho_a_share"))
        phase_std_rad = np.radians(numbers("phase_std"))
    else:
        values = numbers("re") + 1j * numbers("im")
        amplitude_std = phase_std_rad = numbers("std") / np.where(values == 0, math.nan, np.abs(values))
    measured = (
        texts("station", path.stem),
        none_for_nan(numbers("visit")),
        frequency_hz.tolist(),
        values.tolist(),
    )
    errors = map(none_for_nan, (amplitude_std, phase_std_rad))
    others = texts("flags", ""), none_for_nan(numbers("geometric_factor_m")), texts("line", "")
    rows = zip(*measured, *errors, *others, strict=True)
    return [
        Point(station or path.stem, visit and int(visit), at_hz, value, is_resistivity, *rest)
        for station, visit, at_hz, value, *rest in rows
        if value and cmath.isfinite(value)
    ]


def _columns(table: Table, columns: str | None) -> dict[str, TableColumn]:
    found = find_columns(table, columns)
    if "element" in found:
        raise RhophiError(f"{table.origin} holds surface impedances, not V/I; invert it without --wires")
    is_chosen = columns is not None and {"rho_a", "phase_deg"} <= found.keys()
    for quantity, names in _OWN_NAMES.items():
        if quantity not in found and not is_chosen and (number := table.find(*names)) is not None:
            found[quantity] = TableColumn(number, 1.0, names[0])
    has_values = {"re", "im"} <= found.keys() or {"rho_a", "phase_deg"} <= found.keys()
    if not has_values or not {"frequency_hz", "period_s"} & found.keys():
        raise RhophiError(
            f"{table.origin} needs the columns frequency_hz, and rho_a and phase_mrad or else V/I as re_ohm "
            "and im_ohm; name them, as in --columns frequency_hz,rho_a,phase_mrad"
        )
    return found


def _require_angle_units(table: Table, found: Mapping[str, TableColumn]) -> None:
    """Elsewhere a bare phase is in degrees, but in induced polarization it is as often in milliradians."""
    for quantity, name in (("phase_deg", "phase"), ("phase_std", "phase_std")):
        if quantity in found and not found[quantity].spelling.endswith(_ANGLE_UNITS):
            raise RhophiError(
                f"{table.origin}: column {found[quantity].spelling} does not state its unit; head it "
                f"{name}_mrad or {name}_deg, or add --columns {name}_mrad={found[quantity].number + 1}"
            )
