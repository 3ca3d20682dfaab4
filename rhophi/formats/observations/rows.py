"""A table's rows as observations. One row may hold several elements."""

import logging
from collections.abc import Mapping
from typing import Any, TypeAlias, get_args

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Element
from rhophi.formats.observations.columns import TableColumn
from rhophi.formats.table import Table
from rhophi.formats.table.cells import none_for_nan

_Values: TypeAlias = dict[str, list[Any]]  # by field of Observation

_TEXTS = ("station", "line", "label", "method", "time", "flags")
_PLACES = ("easting_m", "northing_m", "distance_m", "latitude_deg", "longitude_deg", "elevation_m")
_IMPEDANCE = ("rho_a", "rho_a_std", "phase_deg", "phase_std")
_ELEMENTS = {name: name for name in (*get_args(Element), "ts")} | {"exhy": "zxy", "eyhx": "zyx", "": "zs"}
_ELEMENTS |= {axes: "z" + axes for axes in ("xx", "xy", "yx", "yy")}
_LIMITS = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 360), "frequency_hz": (1e-9, 1e10)}

_log = logging.getLogger(__name__)


def holds_readings(columns: Mapping[str, TableColumn]) -> bool:
    values = {"rho_a", "re", "in_phase", "tilt_deg", "tilt_slope"}
    return any(quantity.rpartition(".")[2] in values for quantity in columns)


def to_observations(
    table: Table, columns: Mapping[str, TableColumn], defaults: Observation, lines: list[str] | None = None
) -> list[Observation]:
    """`defaults` has what holds for the whole file; its station names a lone sounding."""
    numbers = {
        quantity: table.numbers(column.number, allow_missing=True) * column.scale
        for quantity, column in columns.items()
        if quantity not in (*_TEXTS, "element")
    }
    if "period_s" in numbers and "frequency_hz" not in numbers:
        with np.errstate(divide="ignore"):
            numbers["frequency_hz"] = 1 / numbers["period_s"]
        columns = {**columns, "frequency_hz": columns["period_s"]}
    _check_limits(table, columns, numbers)
    shared: _Values = {"line": lines} if lines else {}
    shared |= {name: _unescaped(table.texts(columns[name].number)) for name in _TEXTS if name in columns}
    for name in shared.keys() & {"flags", "line", "label"}:  # Geosoft's dummy arrives as nan
        shared[name] = ["" if text == "nan" else text for text in shared[name]]
    shared |= {name: none_for_nan(numbers[name]) for name in (*_PLACES, "frequency_hz") if name in numbers}
    shared["station"] = _station_names(shared, len(table.rows), defaults.station)
    parts = [
        [values.get(name) or [default] * len(table.rows) for name, default in defaults._asdict().items()]
        for values in (shared | part for part in _element_values(table, columns, numbers))
    ]
    rows = zip(*(map(Observation._make, zip(*part, strict=True)) for part in parts), strict=True)
    return [_completed(each) for row in rows for each in row]


def _check_limits(table: Table, columns: Mapping[str, TableColumn], numbers: Mapping[str, Floats]) -> None:
    for quantity, (low, high) in _LIMITS.items():
        values = numbers.get(quantity, np.empty(0))
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            place = table.place(int(row), columns[quantity].number)
            raise RhophiError(f"{place}: {values[row]:g} cannot be a {quantity}; correct it")
    if "frequency_hz" in columns and columns["frequency_hz"].spelling in ("frequency", "freq", "f"):
        warn_if_kilohertz(numbers["frequency_hz"], "name the column frequency_khz")


def warn_if_kilohertz(frequencies_hz: Floats, cure: str) -> None:
    if ((frequencies_hz > 14) & (frequencies_hz < 82)).all():
        _log.warning("the frequency is read as %g Hz; if that is kHz, %s", frequencies_hz[0], cure)


def _unescaped(texts: list[str]) -> list[str]:
    """Undo the apostrophe with which our own CSV guards text from spreadsheets."""
    return [text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in texts]


def _station_names(shared: _Values, count: int, sounding_name: str) -> list[str]:
    if "station" in shared:
        return [name or f"row {row}" for row, name in enumerate(shared["station"], 1)]
    if "distance_m" in shared and None not in shared["distance_m"]:
        return [f"{distance_m:.10g}" for distance_m in shared["distance_m"]]
    if places := [shared[name] for name in _PLACES if name in shared]:
        known: dict[tuple[Any, ...], str] = {}
        return [known.setdefault(place, str(len(known) + 1)) for place in zip(*places, strict=True)]
    if count > 1 and len(set(shared.get("frequency_hz", []))) == count:
        return [sounding_name] * count
    return [str(row) for row in range(1, count + 1)]


def _element_values(
    table: Table, columns: Mapping[str, TableColumn], numbers: dict[str, Floats]
) -> list[_Values]:
    numbers = numbers | _vlf_em_tipper(table, columns, numbers)
    parts = []
    for element in ("", "zxy", "zyx", "ts", "tx", "ty"):
        own = {key.rpartition(".")[2]: numbers[key] for key in numbers if key.rpartition(".")[0] == element}
        if "rho_a" not in own and not ("re" in own and (element or "element" in columns)):
            continue
        if "rho_a" in own and "rho_a_share" in own:
            own.setdefault("rho_a_std", own["rho_a_share"] * own["rho_a"])
        part: _Values = {
            name: none_for_nan(own[name]) for name in (*_IMPEDANCE, "re", "im", "std") if name in own
        }
        if element:
            part["element"] = [element] * len(table.rows)
        elif "element" in columns:
            part["element"] = _elements(table, columns["element"].number)
        parts.append(part)
    if not parts:
        raise RhophiError(
            f"{table.origin} does not say what its column re holds; for VLF-EM use "
            "--columns in_phase=re,quadrature=im"
        )
    return parts


def _elements(table: Table, column: int) -> list[str]:
    for row, name in enumerate(table.texts(column)):
        if name.lower() not in _ELEMENTS:
            raise RhophiError(
                f"{table.place(row, column)}: {name!r} is not an element; use zs, zxy, zyx, tx or ty"
            )
    return [_ELEMENTS[name.lower()] for name in table.texts(column)]


def _vlf_em_tipper(
    table: Table, columns: Mapping[str, TableColumn], numbers: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Hz / H as a ratio. An ellipse of tilt θ and ellipticity e has (tan θ + ie) / (1 − ie tan θ)."""
    if "in_phase" in numbers:
        parts = {"ts.re": "in_phase", "ts.im": "quadrature"}
        return {part: numbers[name] for part, name in parts.items() if name in numbers}
    if "tilt_slope" in numbers:
        slope = numbers["tilt_slope"]
    elif "tilt_deg" in numbers:
        slope = np.tan(np.radians(numbers["tilt_deg"]))
        if columns["tilt_deg"].spelling == "tilt":
            _log.warning(
                "%s: tilt is read in degrees; if it is in percent, add --columns tilt_percent=tilt",
                table.origin,
            )
    else:
        return {}
    if "ellipticity" not in numbers:
        return {"ts.re": slope}
    with np.errstate(invalid="ignore"):
        tipper = (slope + 1j * numbers["ellipticity"]) / (1 - 1j * numbers["ellipticity"] * slope)
    return {"ts.re": tipper.real, "ts.im": tipper.imag}


def _completed(each: Observation) -> Observation:
    if each.is_tipper:
        return each
    if each.rho_a is None and each.re is not None and each.im is not None:
        each = each.with_value(complex(each.re, each.im), each.std)
    return without_dummies(each)


def without_dummies(each: Observation) -> Observation:
    """Loggers write 0, -9999 or 1e32 for what they did not measure."""
    if each.rho_a is not None and not 0 < each.rho_a < 1e30:
        each = each._replace(rho_a=None, rho_a_std=None)
    if each.phase_deg is not None and abs(each.phase_deg) > 360:
        each = each._replace(phase_deg=None, phase_std=None)
    if each.rho_a_std is not None and each.rho_a_std <= 0:
        each = each._replace(rho_a_std=None)
    if each.phase_std is not None and each.phase_std <= 0:
        each = each._replace(phase_std=None)
    return each
