"""Where a file's stations are, and which readings belong to one station."""

import logging
import math
from collections.abc import Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from rhophi.core.formatting import some_of
from rhophi.core.observation import Observation
from rhophi.core.position import HANDHELD_SPREAD_M
from rhophi.formats.table.cells import to_degrees

PLACE_FIELDS = ("easting_m", "northing_m", "distance_m", "latitude_deg", "longitude_deg", "elevation_m")

_NAME = attrgetter("line", "station")
_NAME_AND_PLACE = attrgetter("line", "station", *PLACE_FIELDS[:-1])
_METRES_PER_DEGREE = 111_200.0
_NO_PLACES_DEG = (0.0, 1 + 1 / 60 + 1 / 3600)  # for both angles; WinGLink gives Stratagem soundings 1:01:01
_HEIGHT_RANGE_M = (-11_000.0, 9000.0)

_log = logging.getLogger(__name__)


class FileReadings(NamedTuple):
    path: Path
    observations: list[Observation]
    other_name: str = ""  # of its one station, as an EDI file's SECTID


def at_position(station: Observation, latitude: str, longitude: str, origin: str) -> Observation:
    """From a header's texts. A position that cannot be read costs only itself."""
    if {latitude.strip().lower(), longitude.strip().lower()} <= {"", "none", "nan"}:
        return station
    north, east = to_degrees(latitude), to_degrees(longitude)
    if north is None or east is None or abs(north) > 90 or abs(east) > 360:
        _log.warning("%s: %r, %r is no latitude and longitude, and is left out", origin, latitude, longitude)
        return station
    if any(abs(north - dummy) + abs(east - dummy) < 1e-6 for dummy in _NO_PLACES_DEG):
        return station
    return station._replace(latitude_deg=north, longitude_deg=east - 360 if east > 180 else east)


def at_height(station: Observation, height: str, metres_per_unit: float, origin: str) -> Observation:
    if height.strip().lower() in ("", "none", "nan"):
        return station
    try:
        height_m = float(height.replace(",", ".")) * metres_per_unit
    except ValueError:
        height_m = math.nan
    if not _HEIGHT_RANGE_M[0] < height_m < _HEIGHT_RANGE_M[1] or height_m in (-999, -9999):
        _log.warning("%s: %r is no elevation, and is left out", origin, height[:40])
        return station
    return station._replace(elevation_m=height_m)


class _Sighting(NamedTuple):
    """The readings that one file has under one name at one place."""

    file: FileReadings
    observations: list[Observation]


def told_apart(files: Sequence[FileReadings]) -> list[Observation]:
    """All their readings in order. Stations that share a line and a name, but not a place, get new names."""
    everything = [each for file in files for each in file.observations]
    if len(files) == 1 and len(set(map(_NAME_AND_PLACE, everything))) == len(set(map(_NAME, everything))):
        return everything  # quick, for maps of millions
    by_name: dict[tuple[str, str], dict[tuple[Any, ...], _Sighting]] = {}
    for number, file in enumerate(files):
        for each in file.observations:
            own = by_name.setdefault((each.line, each.station), {})
            if (key := _key(number, each)) not in own:
                own[key] = _Sighting(file, [])
            own[key].observations.append(each)
    renamed: dict[tuple[Any, ...], str] = {}
    changes, taken = [], set(by_name)
    for (line, name), sightings in by_name.items():
        if len(sightings) > 1 and len(stations := _stations(sightings)) > 1:
            firsts = [sightings[keys[0]].file for keys in stations]
            for keys, new_name in zip(stations, _new_names(name, firsts, line, taken), strict=True):
                renamed |= {(line, name, key): new_name for key in keys}
                taken.add((line, new_name))
                changes.append((name, new_name))
    if not renamed:
        return everything
    old_names, new_names = map(some_of, zip(*changes, strict=True))
    _log.warning("different stations share a name (%s), so they are called %s", old_names, new_names)
    return [
        each._replace(station=renamed.get((each.line, each.station, _key(number, each)), each.station))
        for number, file in enumerate(files)
        for each in file.observations
    ]


def _key(file_number: int, each: Observation) -> tuple[Any, ...]:
    return file_number, _NAME_AND_PLACE(each)


def _stations(sightings: dict[tuple[Any, ...], _Sighting]) -> list[list[tuple[Any, ...]]]:
    stations: list[list[tuple[Any, ...]]] = []
    for key, sighting in sightings.items():
        # The last few are enough to find a repeat, and a name on every row of a map stays quick.
        same = next((each for each in stations[-100:] if _is_one_station(sightings[each[0]], sighting)), None)
        if same is None:
            stations.append([key])
        else:
            same.append(key)
    return stations


def _is_one_station(one: _Sighting, other: _Sighting) -> bool:
    first, second = one.observations[0], other.observations[0]
    if one.file is other.file and first.method and first.time:  # our own export: a repeat, as in its survey
        return True
    if None not in (first.distance_m, second.distance_m) and first.distance_m != second.distance_m:
        return False
    apart_m = _apart_m(first, second)
    if apart_m is not None and apart_m > HANDHELD_SPREAD_M:
        return False
    if one.file is other.file or (apart_m is not None and one.file.other_name == other.file.other_name):
        return True
    # Nothing says that they are one: two bands of a sounding add up, but two soundings would hide each other.
    mine, theirs = ({(each.frequency_hz, each.element) for each in it.observations} for it in (one, other))
    return 2 * len(mine & theirs) <= min(len(mine), len(theirs))


def _apart_m(one: Observation, other: Observation) -> float | None:
    def step(name: str) -> float | None:
        first, second = getattr(one, name), getattr(other, name)
        return None if first is None or second is None else float(second - first)

    north, east = step("latitude_deg"), step("longitude_deg")
    if north is not None and east is not None:
        shrink = math.cos(math.radians(one.latitude_deg or 0))
        return _METRES_PER_DEGREE * math.hypot(north, ((east + 180) % 360 - 180) * shrink)
    steps = [each for each in map(step, ("easting_m", "northing_m", "distance_m")) if each is not None]
    return math.hypot(*steps) if steps else None


def _new_names(name: str, files: list[FileReadings], line: str, taken: set[tuple[str, str]]) -> list[str]:
    for names in ([file.other_name for file in files], [file.path.stem for file in files]):
        is_free = all(each == name or (line, each) not in taken for each in names)
        if all(names) and len(set(names)) == len(names) and is_free:
            return names
    return [name, *(f"{name} ({number})" for number in range(2, len(files) + 1))]
