"""Telling apart the places at which one logger recorded."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

from rhophi.core.position import Position

Item = TypeVar("Item")

_SAME_PLACE_M = 25.0  # more than a GPS fix wanders
_METRES_PER_DEGREE = 111_195.0


def split_by_place(
    name: str, items: Iterable[Item], position_of: Callable[[Item], Position | None]
) -> list[tuple[str, list[Item]]]:
    """Items in time order, cut wherever the logger has moved. Several places get numbers."""
    places: list[list[Item]] = [[]]
    here = None
    for item in items:
        position = position_of(item)
        if position is not None and any(position):  # loggers write 0, 0 without a fix
            if here is not None and _distance_m(here, position) > _SAME_PLACE_M:
                places.append([])
                here = None
            here = here or position
        places[-1].append(item)
    return [(f"{name}-{n}" if len(places) > 1 else name, place) for n, place in enumerate(places, 1)]


def _distance_m(one: Position, other: Position) -> float:
    """On a flat earth, which is exact enough for tens of metres."""
    turn_deg = (one.longitude_deg - other.longitude_deg + 180) % 360 - 180
    east_deg = turn_deg * math.cos(math.radians(one.latitude_deg % 360))
    return _METRES_PER_DEGREE * math.hypot(one.latitude_deg - other.latitude_deg, east_deg)
