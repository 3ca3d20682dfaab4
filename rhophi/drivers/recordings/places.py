"""Telling apart the places at which loggers recorded."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from rhophi.core.position import Position

Item = TypeVar("Item")

SAME_PLACE_M = 25.0  # more than a GPS fix wanders
_METRES_PER_DEGREE = 111_195.0


def real_position(position: Position | None) -> Position | None:
    """Loggers write 0, 0 without a fix."""
    if position is None or not any(position[:2]):
        return None
    latitude_deg, longitude_deg, elevation_m = position
    if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
        return None
    return (
        position if elevation_m is None or abs(elevation_m) < 1e5 else Position(latitude_deg, longitude_deg)
    )


def split_by_place(
    items: Iterable[Item],
    position_of: Callable[[Item], Position | None],
    logger_of: Callable[[Item], Hashable],
) -> list[list[Item]]:
    """Items come in time order. One without a position is where its logger was, or else will be."""
    placed = [(item, real_position(position_of(item))) for item in items]
    latest = {logger_of(item): position for item, position in reversed(placed) if position}
    places: dict[Position | None, list[Item]] = {}
    for item, position in placed:
        if here := position or latest.get(logger_of(item)):
            here = next((each for each in places if each and distance_m(each, here) <= SAME_PLACE_M), here)
            latest[logger_of(item)] = here
        places.setdefault(here, []).append(item)
    return list(places.values())


def told_apart(names: Sequence[str], folders: Sequence[Path] = ()) -> list[str]:
    """Equal names of different places give way to their folders' names if those differ, or get numbers."""
    if len(set(names)) == len(names):
        return list(names)
    if len({each.name for each in folders} - {""}) == len(names):
        return [each.name for each in folders]
    return [
        f"{name}-{names[: n + 1].count(name)}" if names.count(name) > 1 else name
        for n, name in enumerate(names)
    ]


def distance_m(one: Position, other: Position) -> float:
    """On a flat earth, which is exact enough for tens of metres."""
    turn_deg = (one.longitude_deg - other.longitude_deg + 180) % 360 - 180
    east_deg = turn_deg * math.cos(math.radians(one.latitude_deg % 360))
    return _METRES_PER_DEGREE * math.hypot(one.latitude_deg - other.latitude_deg, east_deg)
