"""Spectra of V/I, or of complex resistivity, from a user's table or a survey's rows."""

import cmath
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import spoiling
from rhophi.core.formatting import some_of
from rhophi.formats.observations.columns import PLAIN, QUANTITIES, TERSE, find_columns
from rhophi.formats.observations.tables import Sheet, read_sheets
from rhophi.formats.observations.unread import refuse_if_known
from rhophi.formats.observations.workbooks import WORKBOOK_SUFFIXES, sheets_as_csv
from rhophi.formats.table import Table, units
from rhophi.formats.table.cells import none_for_nan
from rhophi.formats.table.quantities import Quantity, TableColumn, Vocabulary
from rhophi.formats.text import read_text

_OHM, _OHM_M, _ANGLE = PLAIN | units.RESISTANCE, PLAIN | units.RESISTIVITY, PLAIN | units.ANGLE
_SHARED = ("station", "line", "element", "flags", "frequency_hz", "period_s", "rho_a", "phase_")
# Zm is how a SIP04 writes V/I, and "amplitude" and "phase shift" are the words of a SIP Fuchs.
_HEADINGS = Vocabulary(
    [
        *(each for each in QUANTITIES if each.name.startswith(_SHARED)),
        Quantity("re", "re real mutual_re re_zm", _OHM),
        Quantity("im", "im imag mutual_im im_zm", _OHM, "re"),
        Quantity("std", "std mutual_std", _OHM, "re", True),
        Quantity("rho_a", "rho_abs amplitude", _OHM_M),
        Quantity("rho_a_std", "rho_abs_std", _OHM_M, "rho_a", True),
        Quantity("rho_a_share", "amplit_error amplitude_error", units.PERCENT, is_optional=True),
        Quantity("phase_deg", "phase_shift", _ANGLE),
        Quantity("geometric_factor_m", "geometric_factor", PLAIN | units.LENGTH),
        *(Quantity(name, name) for name in ("abs_zm", "phi_zm", "std_abs", "std_phi")),  # beside re and im
        Quantity("visit", "visit", PLAIN),
    ],
    f"{TERSE} amplitude real imag",
)
_SIGNED = ("re", "im", "phase_deg", "geometric_factor_m")
_PHASE_MATCH = 3.0  # degrees and milliradians differ by 17, so no phase is within this factor in both

_log = logging.getLogger(__name__)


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
    is_workbook = path.suffix.lower() in WORKBOOK_SUFFIXES
    texts = sheets_as_csv(path) if is_workbook else {"": read_text(path, "spectrum")}
    try:
        spectra = read_sheets(texts, path, _HEADINGS, lambda sheet: _points(sheet, columns))
    except RhophiError:
        if "(Zm)" not in (text := texts.get("", "")):  # a SIP04's file is at home here
            refuse_if_known(path, text)
        raise
    names = (
        [path.stem]
        if len(spectra) == 1
        else [it.name or f"{path.stem} {at}" for at, (it, _) in enumerate(spectra, 1)]
    )
    return [
        point._replace(station=point.station or name)
        for name, (_, points) in zip(names, spectra, strict=True)
        for point in points
    ]


def _points(sheet: Sheet, columns: str | None) -> list[Point]:
    table, codes = sheet.table, sheet.missing_codes()
    found = _columns(sheet, columns)

    def numbers(quantity: str) -> Floats:
        if (column := found.get(quantity)) is None:
            return np.full(len(table.rows), math.nan)
        values = codes.removed(column.values(table), column.scale)
        if quantity not in _SIGNED and (wrong := np.flatnonzero(values <= 0)).size:
            raise RhophiError(f"{table.place(wrong[0], column.number)} must be above 0; correct or empty it")
        return values

    def texts(quantity: str) -> list[str]:
        return table.texts(found[quantity].number) if quantity in found else [""] * len(table.rows)

    frequency_hz = numbers("frequency_hz") if "frequency_hz" in found else 1 / numbers("period_s")
    if is_resistivity := not {"re", "im"} <= found.keys():
        rho_a, phase = numbers("rho_a"), numbers("phase_deg")
        radians_per_unit = _radians_per_unit(table, found, frequency_hz, rho_a, phase)
        values = rho_a * np.exp(1j * radians_per_unit * phase)
        amplitude_std = np.fmax(numbers("rho_a_std") / rho_a, numbers("rho_a_share"))
        has_own_unit = "phase_std" in found and found["phase_std"].unit
        phase_std_rad = numbers("phase_std") * (math.radians(1) if has_own_unit else radians_per_unit)
    else:
        values = numbers("re") + 1j * numbers("im")
        amplitude_std = phase_std_rad = numbers("std") / np.where(values == 0, math.nan, np.abs(values))
    measured = texts("station"), none_for_nan(numbers("visit")), frequency_hz.tolist(), values.tolist()
    errors = map(none_for_nan, (amplitude_std, phase_std_rad))
    others = texts("flags"), none_for_nan(numbers("geometric_factor_m")), texts("line")
    points, empty = [], []
    rows = zip(table.line_numbers, *measured, *errors, *others, strict=True)
    for line_number, station, visit, at_hz, value, *rest in rows:
        if value and cmath.isfinite(value) and math.isfinite(at_hz):
            points.append(Point(station, visit and int(visit), at_hz, value, is_resistivity, *rest))
        else:
            empty.append(line_number)
    codes.report()
    if empty and "flags" not in found:
        _log.warning("%s: line %s lacks a value, and is left out", table.origin, some_of(empty))
    return points


def _columns(sheet: Sheet, columns: str | None) -> dict[str, TableColumn]:
    table = sheet.table
    found = find_columns(table, columns, sheet.notes, _HEADINGS)
    if "element" in found:
        raise RhophiError(f"{table.origin} holds surface impedances, not V/I; invert it without --wires")
    is_polar = {"rho_a", "phase_deg"} <= found.keys()
    if not (is_polar or {"re", "im"} <= found.keys()) or not {"frequency_hz", "period_s"} & found.keys():
        raise RhophiError(
            f"{table.origin} needs the columns frequency_hz, and rho_a and phase_mrad or else V/I as re_ohm "
            "and im_ohm; name them, as in --columns frequency_hz,rho_a,phase_mrad"
        )
    if columns is None:
        sheet.say_unused(found)
    elif is_polar and "re" in found and found["re"].word == "mutual_re":  # our own table has both
        del found["re"]
    return found


def _radians_per_unit(
    table: Table, found: Mapping[str, TableColumn], frequency_hz: Floats, rho_a: Floats, phase: Floats
) -> float:
    """Elsewhere a bare phase is in degrees, but in induced polarization it is as often in milliradians.

    A SIP Fuchs states no units. There the phase shows its own, being about (π/2) d ln ρ / d ln f.
    """
    column = found["phase_deg"]
    if column.unit:
        return math.radians(1)
    known = np.isfinite(frequency_hz + rho_a + phase)
    if column.word == "phase_shift" and len(set(frequency_hz[known])) > 2:
        expected_rad = abs(math.pi / 2 * np.polyfit(np.log(frequency_hz[known]), np.log(rho_a[known]), 1)[0])
        for unit, radians in (("mrad", 1e-3), ("degrees", math.radians(1)), ("rad", 1.0)):
            if (
                expected_rad / _PHASE_MATCH
                < np.median(np.abs(phase[known])) * radians
                < expected_rad * _PHASE_MATCH
            ):
                _log.warning(
                    "%s states no units: the amplitude is read in ohm m, and the phase in %s, as the "
                    "amplitude's slope shows; otherwise name them with --columns",
                    *(table.origin, unit),
                )
                return radians
    raise RhophiError(
        f"{table.origin}: column {column.word} does not state its unit; head it "
        f"phase_mrad or phase_deg, or add --columns phase_mrad={column.number + 1}"
    )
