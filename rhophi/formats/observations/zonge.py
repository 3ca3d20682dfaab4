"""Zonge AVG: the older layout in aligned columns, and the newer with commas and `$key=value` records."""

import cmath
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.formats.observations.axes import Layout, in_square_axes
from rhophi.formats.observations.conventions import in_our_terms
from rhophi.formats.observations.places import PLACE_FIELDS, FileReadings, at_height, at_position
from rhophi.formats.observations.unread import refuse_if_known
from rhophi.formats.observations.zonge_stations import with_station_file
from rhophi.formats.table.cells import is_number, to_number
from rhophi.formats.table.units import ANGLE, LENGTH, unit_factor

_HEADING = re.compile(
    r"^[ \t\"]*(skp|z\.mwgt).*\bfreq\b|^[^\\\n]*\bares\.mag\b", re.IGNORECASE | re.MULTILINE
)
_ELEMENTS = {"exhy": "zxy", "eyhx": "zyx", "exhx": "zxx", "eyhy": "zyy", "tzx": "tx", "tzy": "ty"}
_ELEMENTS |= {"hzhx": "tx", "hzhy": "ty"} | {name: name for name in ("zxx", "zxy", "zyx", "zyy")}
_TOUCHING = re.compile(r"(?<=\d)(?=-\d)|(?<=^skp)(?=\w)")  # a wide value or heading meets its neighbour
_OF_ONE_RECORD = ("ch.azimuth", "rx.center")
_NORTH_AND_DOWN = (0.0, 0.0, 180.0)  # heading, pitch and roll
_GOOD_SKIP_FLAG = 2

_log = logging.getLogger(__name__)


class _Row(NamedTuple):
    line_number: int
    keys: dict[str, str]
    names: list[str]
    cells: list[str]


def is_avg(text: str) -> bool:
    return _HEADING.search(text[:20_000]) is not None


def parse_avg(text: str, path: Path) -> FileReadings:
    """A station file of the same name, ending in .stn, gives the places."""
    origin, rows = str(path), list(_rows(text))
    refuse_if_known(path, text)
    if not rows:
        raise RhophiError(f"{path} has no rows under a heading with Freq; check the file")
    if not any({"resistivity", "ares.mag", "z.mag"} & set(row.names) for row in rows):
        raise RhophiError(f"{path} has no column Resistivity or ARes.mag; give an AVG file of CSAMT or MT")
    # Values beyond the last heading are a further column only if every row has them.
    extra = max(min(len(row.cells) - len(row.names) for row in rows), 0)
    stations: dict[tuple[str, ...], list[tuple[dict[str, str], Observation]]] = {}
    faults, others = [], []
    for row in rows:
        values = row.keys | dict(zip(row.names, row.cells, strict=False))
        component = (values.get("comp") or values.get("cmp") or values.get("rx.cmp", "exhy")).lower()
        try:
            if len(row.cells) != len(row.names) + extra or extra > 1:
                raise ValueError(f"there are {len(row.cells)} values under {len(row.names)} headings")
            if element := _ELEMENTS.get(component.removesuffix("r")):  # r is for a remote reference
                each = _observation(values, element, path)
                key = (
                    values.get("line.name", ""),
                    each.station,
                    values.get("gps.lat", ""),
                    values.get("gps.lon", ""),
                )
                stations.setdefault(key, []).append((values, each))
            else:
                others.append(component)
        except ValueError as error:
            faults.append(f"line {row.line_number}: {error}")
    if not stations:
        cause = faults[0] if faults else f"it has only the components {some_of(others)}, and no impedance"
        raise RhophiError(f"{path}, {cause}; check the file")
    if faults:
        _log.warning("%s has damaged rows, which are left out: %s", origin, some_of(faults))
    if others or extra:
        _log.info("%s: not used: %s", origin, some_of([*others, *["the column without a heading"] * extra]))
    has_lines = len({key[0] for key in stations}) > 1
    has_own_fixes = len({key[2:] for key in stations if key[2]}) == len(stations)
    observations = [
        each._replace(line=key[0] if has_lines else "")
        for key, own in stations.items()
        for each in _placed_and_oriented(own, has_own_fixes, origin)
    ]
    metres_per_unit = unit_factor(rows[0].keys.get("unit.length") or "m", LENGTH, f"{path}: length")
    return FileReadings(
        path, with_station_file(in_our_terms(observations, origin, False), path, metres_per_unit)
    )


def _rows(text: str) -> Iterator[_Row]:
    keys: dict[str, str] = {}
    names: list[str] = []
    follows_rows = False
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.lstrip('"').startswith("$"):
            key, _, value = line.lstrip('"')[1:].partition("=")
            keys = {name: keys[name] for name in keys if not (follows_rows and name in _OF_ONE_RECORD)}
            keys[key.strip().lower()], follows_rows = value.strip(' \t",;'), False
            continue
        if ";" in line:  # saved by a spreadsheet with decimal commas
            line = line.replace(",", ".").replace(";", ",")
        if not line.strip(', \t"') or line[0] in "\\/!#" or (line[0] == '"' and '","' not in line):
            continue
        if "," in line:
            cells = [cell.strip(' \t"') for cell in line.rstrip(",").split(",")]
        else:
            cells = _TOUCHING.sub(" ", re.sub("(?i)^skp", "skp", line)).split()
        if "freq" in (lowered := [cell.lower() for cell in cells]):
            names = lowered
        elif names:
            follows_rows = True
            empty_count = min(line.count(",") + 1, len(names)) - len(cells)
            yield _Row(number, keys, names, cells + [""] * empty_count)


def _observation(values: dict[str, str], element: str, path: Path) -> Observation:
    def number(*names: str, scale: float = 1.0) -> float | None:
        cell = next((values[name] for name in names if name in values), "*")
        value = math.nan if cell.startswith("*") else to_number(cell, ".")
        return None if math.isnan(value) else value * scale

    name = next(
        (values[key] for key in ("station", "rx.stn", "rx.gdpstn", "stn.name") if values.get(key)), "*"
    )
    skip_flag = number("skp")
    is_dropped = skip_flag not in (None, _GOOD_SKIP_FLAG) or 0 in (number("z.mwgt"), number("z.pwgt"))
    each = Observation(
        f"{to_number(name.replace(',', '.'), '.'):.10g}" if is_number(name) else name.strip("*") or path.stem,
        frequency_hz=number("freq") or math.nan,
        element=element,
        flags=Flag.REJECTED.value if is_dropped else "",
    )
    degrees_per_unit = unit_factor(values.get("unit.phase") or "mrad", ANGLE, f"{path}: the phase")
    phase_deg = number("phase", "z.phz", scale=degrees_per_unit)
    phase_std = number("sphz", "z.perr", scale=degrees_per_unit)
    if phase_deg is not None and abs(phase_deg) > 540:  # a code; a difference of two phases stays within 360
        phase_deg = None
    if each.is_tipper:
        modulus = number("z.mag")
        if modulus is None or modulus < 0 or phase_deg is None:
            return each
        std = modulus * math.radians(phase_std) if phase_std else None
        return each.with_value(cmath.rect(modulus, math.radians(phase_deg)), std)
    rho_a = number("resistivity", "ares.mag")
    rho_a_std = number("%rho", "ares.%err", scale=rho_a / 100) if rho_a else None
    phase_deg = None if phase_deg is None else 180 - (180 - phase_deg) % 360
    return each._replace(rho_a=rho_a, rho_a_std=rho_a_std, phase_deg=phase_deg, phase_std=phase_std)


def _numbers(text: str) -> list[float]:
    return [float(word) for word in re.findall(r"[+-]?\d{1,12}(?:\.\d*)?(?:[eE][+-]?\d\d?)?", text)]


def _placed_and_oriented(
    station: list[tuple[dict[str, str], Observation]], has_own_fix: bool, origin: str
) -> list[Observation]:
    """Rx.Center places the dipoles of a receiver that has one fix for several."""
    keys = station[0][0]
    place = at_position(Observation(""), keys.get("gps.lat", ""), keys.get("gps.lon", ""), origin)
    if len(centre := _numbers(keys.get("rx.center", ""))) == 3 and any(centre):
        unit = re.sub(r".*\d", "", keys["rx.center"]).strip(" .") or keys.get("unit.length") or "m"
        scale = unit_factor(unit, LENGTH, f"{origin}: Rx.Center")
        place = at_height(place, str(centre[2]), scale, origin)
        if not has_own_fix or place.latitude_deg is None:
            place = place._replace(easting_m=centre[0] * scale, northing_m=centre[1] * scale)
    azimuths_deg: dict[str, float] = {}
    for values, each in station:
        if len(pair := _numbers(values.get("ch.azimuth", ""))) == 2:
            azimuths_deg |= {"e" + each.element[1]: pair[0]} if not each.is_tipper else {}
            azimuths_deg["h" + each.element[-1]] = pair[1]
    angles = _numbers(keys.get("rx.hpr", ""))[:3]
    heading_deg, _, roll_deg = [*angles, *_NORTH_AND_DOWN[len(angles) :]]
    if abs(roll_deg) < 90 and any(each.is_tipper for _, each in station):
        _log.warning(
            "%s: by Rx.HPR its z points up; its tippers are taken as they stand, so check their sign", origin
        )
    stated = {name: value for name in PLACE_FIELDS if (value := getattr(place, name)) is not None}
    placed = [each._replace(**stated) for _, each in station]
    return in_square_axes(placed, Layout.of_channels(azimuths_deg or {"hx": heading_deg}), origin)
