"""The line, station and place of each row of a table, also where people leave cells empty."""

import logging
from collections.abc import Mapping
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.formats.observations.places import PLACE_FIELDS
from rhophi.formats.table.cells import none_for_nan
from rhophi.formats.table.quantities import TableColumn

Values: TypeAlias = dict[str, list[Any]]  # by field of Observation, one for each row

_X_EAST = ("longitude_deg", "latitude_deg")
_OF_ONE_READING = ("frequency_hz", "element")
_WIDEST_SURVEY_DEG = 5.0  # and no survey fits in as many metres
_FAR_FROM_ORIGIN_M = 100_000.0

_log = logging.getLogger(__name__)


def stated_places(numbers: Mapping[str, Floats], columns: Mapping[str, TableColumn], origin: str) -> Values:
    places = {name: numbers[name] for name in PLACE_FIELDS if name in numbers}
    if {"easting_m", "northing_m"} <= places.keys():
        x, y = places["easting_m"], places["northing_m"]
        is_zero = (x == 0) & (y == 0)
        fixed = np.stack([x, y])[:, ~is_zero & np.isfinite(x + y)]
        is_open = "latitude_deg" not in places and not columns["easting_m"].unit
        if is_open and look_like_degrees(fixed):
            names = ("latitude_deg", "longitude_deg") if np.abs(fixed[1]).max() > 90 else _X_EAST
            _log.warning(
                "%s: x and y look like degrees, and are read as %s and %s; otherwise name them, as in "
                "--columns x_m=x,y_m=y or latitude=x,longitude=y",
                *(origin, *(name.removesuffix("_deg") for name in names)),
            )
            places |= dict(zip(names, (places.pop("easting_m"), places.pop("northing_m")), strict=True))
        elif is_zero.any() and (np.hypot(*fixed) > _FAR_FROM_ORIGIN_M).all() and (fixed.size or len(x) > 1):
            places |= {"easting_m": np.where(is_zero, np.nan, x), "northing_m": np.where(is_zero, np.nan, y)}
    if {"latitude_deg", "longitude_deg"} <= places.keys():  # a GPS without a fix writes zeros
        is_zero = (places["latitude_deg"] == 0) & (places["longitude_deg"] == 0)
        if not (np.hypot(places["latitude_deg"], places["longitude_deg"])[~is_zero] < 1).any():
            places |= {name: np.where(is_zero, np.nan, places[name]) for name in _X_EAST}
    return {name: none_for_nan(values) for name, values in places.items()}


def look_like_degrees(places: Floats) -> bool:
    """Nobody lays out so small a grid away from its origin, and gives it to four decimals."""
    sizes = np.abs(places)
    if not places.size or sizes.max() > 360 or sizes.max(axis=1).min() > 90:
        return False
    is_fine = np.abs(places - places.round(3)).max() > 1e-9
    return bool(is_fine and np.ptp(places, axis=1).max() < _WIDEST_SURVEY_DEG and sizes.max(axis=0).min() > 1)


def filled_down(shared: Values, origin: str) -> Values:
    """A name that is written once holds for the empty cells below it, as does one on both sides of them."""
    filled = {}
    for field in ("line", "station"):
        names = shared.get(field, [])
        if all(names) or not names[0]:
            continue
        runs = [(name, len(list(run))) for name, run in groupby(names)]
        is_written_once = all(count == 1 for name, count in runs if name)
        new = []
        for at, (name, count) in enumerate(runs):
            is_between = at + 1 < len(runs) and runs[at - 1][0] == runs[at + 1][0]
            new += [name or (runs[at - 1][0] if is_written_once or is_between else "")] * count
        if field == "station" and not _are_soundings(names, new, shared):
            continue
        if new != names:
            _log.info("%s: an empty %s is taken to be the one above it", origin, field)
            filled[field] = new
    return filled


def _are_soundings(names: list[str], filled: list[str], shared: Values) -> bool:
    """Below a station's name, only rows at further frequencies can be the same station."""
    rows = list(zip(filled, shared.get("frequency_hz", [None] * len(names)), strict=True))
    named = {row for name, row in zip(names, rows, strict=True) if name}
    added = [row for name, row in zip(names, rows, strict=True) if not name]
    return not named & set(added) and len(set(added)) == len(added)


def with_lent_places(shared: Values) -> Values:
    """A station's place, if some of its rows give one and they agree, holds for the others."""
    if "station" not in shared:
        return {}
    keys = list(zip(shared.get("line", [""] * len(shared["station"])), shared["station"], strict=True))
    lent = {}
    for field in (name for name in PLACE_FIELDS if None in shared.get(name, ())):
        stated: dict[object, set[float]] = {key: set() for key in keys}
        for key, value in zip(keys, shared[field], strict=True):
            stated[key] |= set() if value is None or not key[1] else {value}
        lent[field] = [
            min(stated[key]) if value is None and len(stated[key]) == 1 else value
            for key, value in zip(keys, shared[field], strict=True)
        ]
    return lent


def station_names(shared: Values, count: int, sounding_name: str) -> list[str]:
    if "station" in shared:
        return [name or f"row {row}" for row, name in enumerate(shared["station"], 1)]
    if any(each is not None for each in shared.get("distance_m", ())):
        return [
            f"row {row}" if it is None else f"{it:.10g}" for row, it in enumerate(shared["distance_m"], 1)
        ]
    if places := [
        shared[name] for name in PLACE_FIELDS if any(it is not None for it in shared.get(name, ()))
    ]:
        known: dict[object, str] = {}
        return [
            known.setdefault(row if None in place[:2] else place, str(len(known) + 1))
            for row, place in enumerate(zip(*places, strict=True))
        ]
    if (
        count > 1
        and len(set(zip(*(shared.get(it, [""] * count) for it in _OF_ONE_READING), strict=True))) == count
    ):
        return [sounding_name] * count
    return [str(row) for row in range(1, count + 1)]
