"""Which column of a table holds which quantity, and in what unit."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.units import METRES_PER_UNIT
from rhophi.formats.table import Table
from rhophi.formats.table.cells import to_name


class Heading(NamedTuple):
    quantity: str
    scale: float = 1.0


class TableColumn(NamedTuple):
    number: int
    scale: float
    spelling: str


def _units(names: str, scale: float = 1.0) -> dict[str, float]:
    return dict.fromkeys(names.split(), scale)


_PLAIN = {"": 1.0}
_LENGTH = _PLAIN | METRES_PER_UNIT | _units("metres meters") | {"km": 1000.0}
_DEGREES = _PLAIN | _units("deg degree degrees aste grad")
_ANGLE = _DEGREES | {"rad": math.degrees(1), "mrad": math.degrees(1e-3)}
_OHM_M = _PLAIN | _units("ohm_m ohmm ohm_meter ohm_metre ohm_meters ohmi_m ω_m ωm")
_PERCENT = _units("percent pct", 0.01)
_PERCENT_UNLESS_SAID = _PERCENT | {"": 0.01, "ratio": 1.0}
_RHO = "rho_a rhoa rho ρa ρ_a ra res resistivity app_res appres ares app_rho rho_app apparent_resistivity ov"
_PHASE = "phase phi φ pha phs ph phase_angle vk"

# The first spelling of each is the one that messages and the manual give.
_QUANTITIES: dict[str, tuple[str, Mapping[str, float]]] = {
    "station": ("station stn sta site point station_id station_name station_no name nama_titik dot", _PLAIN),
    "line": ("line profile line_id line_name line_no traverse", _PLAIN),
    "easting_m": ("x easting east e utm_e utm_x", _LENGTH),
    "northing_m": ("y northing north n utm_n utm_y", _LENGTH),
    "distance_m": ("distance dist position chainage offset jarak", _LENGTH),
    "elevation_m": ("elevation elev altitude height", _LENGTH),
    "latitude_deg": ("latitude lat", _DEGREES),
    "longitude_deg": ("longitude lon long lng", _DEGREES),
    "frequency_hz": ("frequency freq f", _PLAIN | {"hz": 1.0, "khz": 1000.0}),
    "period_s": ("period", _PLAIN | _units("s sec")),
    "element": ("element component comp", _PLAIN),
    "rho_a": (_RHO, _OHM_M),
    "phase_deg": (_PHASE, _ANGLE),
    "in_phase": ("in_phase inphase ip real", _PERCENT_UNLESS_SAID),
    "quadrature": ("quadrature quad out_of_phase op imag imaginary", _PERCENT_UNLESS_SAID),
    "tilt_deg": ("tilt tilt_angle dip_angle", _DEGREES),
    "tilt_slope": ("tilt", _PERCENT),
    "ellipticity": ("ellipticity ellips ellip", _PERCENT_UNLESS_SAID),
    **{name: (name, _PLAIN) for name in ("re", "im", "std", "label", "method", "time", "flags")},
}
for _axes in ("xy", "yx"):
    for _name, _words, _in in (("rho_a", _RHO, _OHM_M), ("phase_deg", _PHASE, _ANGLE)):
        _spellings = [f"{word}{joint}{_axes}" for word in _words.split() for joint in ("_", "")]
        _QUANTITIES[f"z{_axes}.{_name}"] = (" ".join(_spellings), _in)
for _element, _words in (("tx", "tx tzx a"), ("ty", "ty tzy b"), ("ts", "ts tipper t")):
    for _name, _parts in (("re", "re real r"), ("im", "im imag i")):
        _spellings = [
            spelling
            for word in _words.split()
            for part in _parts.split()
            for spelling in (f"{word}_{part}", f"{part}_{word}", word + part)
            if len(spelling) > 2
        ]
        _QUANTITIES[f"{_element}.{_name}"] = (" ".join(_spellings), _PLAIN | _PERCENT)


def _meanings() -> Iterator[tuple[str, Heading]]:
    def spelled(words: list[str], units: Mapping[str, float], quantity: str) -> Iterator[tuple[str, Heading]]:
        for word in words:
            for unit, scale in units.items():
                yield f"{word}_{unit}".rstrip("_"), Heading(quantity, scale)

    for quantity, (spellings, units) in _QUANTITIES.items():
        words = spellings.split()
        yield from spelled(words, units, quantity)
        errors = [f"{word}_{error}" for word in words for error in ("std", "err", "error", "sd", "sigma")]
        if quantity.endswith("rho_a"):
            yield from spelled(errors, units, quantity + "_std")
            yield from spelled(errors, _PERCENT, quantity + "_share")
        elif quantity.endswith("phase_deg"):
            yield from spelled(errors, units, quantity.removesuffix("deg") + "std")


MEANINGS = dict(_meanings())
_TERSE = {"e", "n", "f", "ra", "ph", "ip", "op", "name", "position", "offset", "height"}


def find_columns(table: Table, given: str | None) -> dict[str, TableColumn]:
    """By quantity. `given` is --columns: every column in order, or pairs such as `rho_a=R1`."""
    names = [_with_unit(table, number) for number in range(len(table.names))]
    chosen = _chosen_names(table, given) if given else {}
    if given and "=" not in given:
        names = []
    found = _match(table, chosen, {})
    rest = {number: name for number, name in enumerate(names) if number not in chosen}
    # A terse name may mean something else, so it counts only where no fuller one is present.
    found |= _match(table, {number: name for number, name in rest.items() if name not in _TERSE}, found)
    return found | _match(table, {number: name for number, name in rest.items() if name in _TERSE}, found)


def _with_unit(table: Table, number: int) -> str:
    name, unit = table.names[number], table.layout.units[number]
    return f"{name}_{unit}" if f"{name}_{unit}" in MEANINGS else name


def _match(
    table: Table, names: Mapping[int, str], taken: Mapping[str, TableColumn]
) -> dict[str, TableColumn]:
    found: dict[str, TableColumn] = {}
    for number, name in names.items():
        meaning = MEANINGS.get(name)
        if meaning is None or meaning.quantity in taken:
            continue
        if (other := found.get(meaning.quantity)) is not None:
            raise RhophiError(
                f"{table.origin}: columns {other.number + 1} ({other.spelling}) and {number + 1} ({name}) "
                f"mean the same; choose one, as in --columns {name}={number + 1}"
            )
        found[meaning.quantity] = TableColumn(number, meaning.scale, name)
    return found


def _chosen_names(table: Table, given: str) -> dict[int, str]:
    entries, count = given.split(","), table.layout.column_count
    if "=" in given:
        pairs = [entry.partition("=") for entry in entries]
        chosen = {_column_number(table, heading): heading_to_name(name) for name, _, heading in pairs}
    elif len(entries) != count:
        raise RhophiError(
            f"--columns names {len(entries)} columns, but {table.origin} has {count}; "
            "name each in order, with - for one to skip"
        )
    else:
        chosen = {number: heading_to_name(name) for number, name in enumerate(entries)}
    if unknown := [name for name in chosen.values() if name not in MEANINGS and name not in ("", "skip")]:
        raise RhophiError(
            f"--columns: {unknown[0]!r} is not a known column; use station, line, x, y, distance, latitude, "
            "longitude, frequency_hz, rho_a, phase_deg, rho_a_std, phase_std, in_phase, quadrature, "
            "tilt_deg, ellipticity, tx_re, tx_im, ty_re or ty_im, and - to skip one"
        )
    return chosen


def heading_to_name(heading: str) -> str:
    return to_name(heading.replace("%", " percent"))


def _column_number(table: Table, heading: str) -> int:
    name = heading_to_name(heading)
    if name and name in table.names:
        return table.names.index(name)
    if name.isdecimal() and 1 <= int(name) <= table.layout.column_count:
        return int(name) - 1
    raise RhophiError(
        f"--columns: {table.origin} has no column {heading.strip()!r}; after each = give a number "
        f"from 1 to {table.layout.column_count} or a heading ({', '.join(table.names) or 'it has none'})"
    )
