"""A table's rows as observations. One row may hold several elements."""

import logging
import re
from collections.abc import Mapping
from typing import get_args

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Element
from rhophi.core.units import OHM_PER_FIELD_UNIT, apparent_resistivity
from rhophi.formats.observations.axes import has_axes
from rhophi.formats.observations.conventions import MOST_RHO
from rhophi.formats.observations.missing import MissingCodes
from rhophi.formats.observations.row_places import (
    Values,
    filled_down,
    stated_places,
    station_names,
    with_lent_places,
)
from rhophi.formats.table import Table
from rhophi.formats.table.cells import none_for_nan
from rhophi.formats.table.quantities import TableColumn

_TEXTS = ("station", "line", "label", "method", "time", "flags")
_IMPEDANCE = ("rho_a", "rho_a_std", "phase_deg", "phase_std")
_ELEMENTS = {name: name for name in (*get_args(Element), "ts")} | {"exhy": "zxy", "eyhx": "zyx", "": "zs"}
_ELEMENTS |= {"tzx": "tx", "tzy": "ty"}
_ELEMENTS |= {axes: "z" + axes for axes in ("xx", "xy", "yx", "yy")}
_LIMITS = {"latitude_deg": (-90, 90), "longitude_deg": (-180, 360), "frequency_hz": (1e-9, 1e10)}
# By the end of a quantity's name. The vertical field is hardly ever above twice the horizontal one.
_MOST = {"_deg": 360.0, "phase_std": 360.0}
_MOST |= dict.fromkeys(("in_phase", "quadrature", "tilt_slope", "ellipticity"), 5.0)
_MOST |= {f"{element}.{part}": 5.0 for element in ("tx", "ty", "ts") for part in ("re", "im")}

_log = logging.getLogger(__name__)


def holds_readings(columns: Mapping[str, TableColumn]) -> bool:
    values = {"rho_a", "re", "in_phase", "tilt_deg", "tilt_slope"}
    return any(quantity.rpartition(".")[2] in values for quantity in columns)


def to_observations(
    table: Table,
    columns: Mapping[str, TableColumn],
    defaults: Observation,
    codes: MissingCodes,
    lines: list[str] | None = None,
) -> list[Observation]:
    """`defaults` has what holds for the whole file; its station names a lone sounding."""
    numbers = {}
    for quantity, column in columns.items():
        if quantity not in (*_TEXTS, "element"):
            values = column.values(table, as_degrees=quantity in ("latitude_deg", "longitude_deg"))
            limit = next((most for ending, most in _MOST.items() if quantity.endswith(ending)), np.inf)
            numbers[quantity] = codes.removed(values, column.scale, limit)
    codes.report()
    if "period_s" in numbers and "frequency_hz" not in numbers:
        with np.errstate(divide="ignore", over="ignore"):
            numbers["frequency_hz"] = 1 / numbers["period_s"]
        columns = {**columns, "frequency_hz": columns["period_s"]}
    _check_limits(table, columns, numbers)
    shared: Values = {"line": lines} if lines else {}
    shared |= {name: _unescaped(table.texts(columns[name].number)) for name in _TEXTS if name in columns}
    for name in shared.keys() & {"flags", "line", "label"}:  # Geosoft's dummy arrives as nan
        shared[name] = ["" if text == "nan" else text for text in shared[name]]
    shared |= stated_places(numbers, columns, table.origin)
    shared |= _frequencies(numbers.get("frequency_hz", np.empty(0)), table.origin)
    if "azimuth_deg" in numbers:
        shared["azimuth_deg"] = np.nan_to_num(numbers["azimuth_deg"]).tolist()
    if "element" in columns and {"rho_a", "re"} & columns.keys():
        shared["element"] = _elements(table, columns["element"].number)
    if "method" not in columns:  # in our own tables an empty cell means what it says
        shared |= filled_down(shared, table.origin)
        shared |= with_lent_places(shared)
    shared["station"] = station_names(shared, len(table.rows), defaults.station)
    parts = [
        [values.get(name) or [default] * len(table.rows) for name, default in defaults._asdict().items()]
        for values in (shared | part for part in _element_values(table, columns, numbers))
    ]
    rows = zip(*(map(Observation._make, zip(*part, strict=True)) for part in parts), strict=True)
    observations = [each for row in rows for each in row]
    if "azimuth_deg" in numbers:
        observations = [each if has_axes(each) else each._replace(azimuth_deg=0.0) for each in observations]
    return _with_resistivities(observations, columns, table.origin)


def _frequencies(frequencies_hz: Floats, origin: str) -> Values:
    """A transmitter's frequency is often written only once. Among several, an empty cell stays NaN."""
    stated = np.unique(frequencies_hz[np.isfinite(frequencies_hz)])
    if len(stated) == 1 and np.isnan(frequencies_hz).any():
        _log.info("%s: an empty frequency is taken to be its only one, %g Hz", origin, stated[0])
        frequencies_hz = np.full(len(frequencies_hz), stated[0])
    return {"frequency_hz": frequencies_hz.tolist()} if len(stated) else {}


def _check_limits(table: Table, columns: Mapping[str, TableColumn], numbers: Mapping[str, Floats]) -> None:
    for quantity, (low, high) in _LIMITS.items():
        values = numbers.get(quantity, np.empty(0))
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            place = table.place(int(row), columns[quantity].number)
            raise RhophiError(f"{place}: {values[row]:g} cannot be a {quantity}; correct it")
    if "frequency_hz" in columns and "period_s" not in columns and not columns["frequency_hz"].unit:
        warn_if_kilohertz(numbers["frequency_hz"], "name the column frequency_khz")


def warn_if_kilohertz(frequencies_hz: Floats, cure: str) -> None:
    if ((frequencies_hz > 14) & (frequencies_hz < 82)).all():
        _log.warning("the frequency is read as %g Hz; if that is kHz, %s", frequencies_hz[0], cure)


def _unescaped(texts: list[str]) -> list[str]:
    """Undo the apostrophe with which our own CSV guards text from spreadsheets."""
    return [text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text for text in texts]


def _element_values(
    table: Table, columns: Mapping[str, TableColumn], numbers: dict[str, Floats]
) -> list[Values]:
    numbers = numbers | _vlf_em_tipper(table, columns, numbers)
    parts = []
    for element in ("", "zxx", "zxy", "zyx", "zyy", "ts", "tx", "ty"):
        own = {key.rpartition(".")[2]: numbers[key] for key in numbers if key.rpartition(".")[0] == element}
        if "rho_a" not in own and not ("re" in own and (element or "element" in columns)):
            continue
        if "rho_a" in own and "rho_a_share" in own:
            own.setdefault("rho_a_std", own["rho_a_share"] * own["rho_a"])
        part: Values = {
            name: none_for_nan(own[name]) for name in (*_IMPEDANCE, "re", "im", "std") if name in own
        }
        if element:
            part["element"] = [element] * len(table.rows)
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
        if not columns["in_phase"].unit and 0 < np.nan_to_num(np.abs(numbers["in_phase"])).max() < 0.01:
            _log.warning(
                "%s: the in-phase stays below 1 %%; if it is a ratio, name it in_phase_ratio", table.origin
            )
        parts = {"ts.re": "in_phase", "ts.im": "quadrature"}
        return {part: numbers[name] for part, name in parts.items() if name in numbers}
    if "tilt_slope" in numbers:
        slope = numbers["tilt_slope"]
    elif "tilt_deg" in numbers:
        slope = np.tan(np.radians(numbers["tilt_deg"]))
        if columns["tilt_deg"].word == "tilt" and not columns["tilt_deg"].unit:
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


def _with_resistivities(
    observations: list[Observation], columns: Mapping[str, TableColumn], origin: str
) -> list[Observation]:
    """For impedances that are given as re and im. Their unit, where none is stated, shows in their size."""
    given = {
        at: complex(each.re, each.im)
        for at, each in enumerate(observations)
        if not each.is_tipper and each.rho_a is None and each.re is not None and each.im is not None
    }
    parts = [column for name, column in columns.items() if name == "re" or re.fullmatch(r"z..\.re", name)]
    sizes = [
        apparent_resistivity(value, observations[at].frequency_hz or np.inf) for at, value in given.items()
    ]
    unit = 1.0
    if given and not any(column.unit for column in parts):
        unit = OHM_PER_FIELD_UNIT if np.median(np.nan_to_num(sizes)) > MOST_RHO else 1.0
        if unit != 1.0:
            _log.warning(
                "%s states no unit of impedance, and by its size it is read in mV/km/nT; if it is in ohm, "
                "say so in the headings",
                origin,
            )
    observations = observations.copy()
    for at, value in given.items():
        each, std = observations[at], observations[at].std
        each = each._replace(re=value.real * unit, im=value.imag * unit, std=std and std * unit)
        observations[at] = each.with_value(value * unit, each.std)
    if "re" in columns and columns["re"].scale != 1:  # tippers share the column, but not its unit
        observations = [
            _unscaled(each, columns["re"].scale) if each.is_tipper else each for each in observations
        ]
    return observations


def _unscaled(each: Observation, scale: float) -> Observation:
    re_part, im_part, std = (value and value / scale for value in (each.re, each.im, each.std))
    return each._replace(re=re_part, im=im_part, std=std)
