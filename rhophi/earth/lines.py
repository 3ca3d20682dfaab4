"""Where the stations of a line lie along it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.observation import Observation

_EQUATORIAL_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694_379_990e-3
_CHAINAGE = re.compile(r"(?<=\d)\+(?=\d\d)")
_NUMBERED = re.compile(r"(.*?)((?:^[+-])?\d+(?:\.\d+)?) ?([NESW]?)", re.IGNORECASE)


class LineAxis(NamedTuple):
    positions: Floats  # one for each observation
    in_metres: bool  # otherwise they are station numbers

    @property
    def label(self) -> str:
        return "distance (m)" if self.in_metres else "station number"


def map_positions_m(observations: Sequence[Observation]) -> Floats | None:
    """Rows of easting and northing, if all have a place. Degrees go onto a plane around the first."""
    grid = np.array([(each.easting_m, each.northing_m) for each in observations], dtype=float)
    if np.isfinite(grid).all():
        return grid
    degrees = np.array([(each.longitude_deg, each.latitude_deg) for each in observations], dtype=float)
    if not np.isfinite(degrees).all():
        return None
    offsets = np.radians((degrees - degrees[0] + 180) % 360 - 180)
    latitude = np.radians(degrees[:, 1].mean())
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    radii = np.array([np.cos(latitude), (1 - _ECCENTRICITY_SQUARED) / flattening])
    return np.asarray(offsets * radii * _EQUATORIAL_RADIUS_M / np.sqrt(flattening))


def line_axis(observations: Sequence[Observation]) -> LineAxis:
    """Stated distances; else places on the best straight line; else the numbers in the names, or their order.

    Distances from places start at 0 and grow eastwards or northwards, whichever way the line was walked.
    """
    stated = np.array([each.distance_m for each in observations], dtype=float)
    if np.isfinite(stated).all():
        return LineAxis(stated, True)
    places = map_positions_m(observations)
    if places is None:
        for lone in np.array([(each.easting_m, each.northing_m) for each in observations], dtype=float).T:
            if np.isfinite(lone).all():  # a profile with only x, or only y
                return LineAxis(lone, True)
    if places is not None and np.ptp(places, axis=0).any():
        centred = places - places.mean(axis=0)
        direction = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        along = centred @ (direction * np.sign(direction[np.argmax(np.abs(direction))]))
        return LineAxis(np.round(along - along.min(), 6), True)
    names = list(dict.fromkeys(each.station for each in observations))
    numbers = station_numbers(names) or {name: float(number) for number, name in enumerate(names, 1)}
    return LineAxis(np.array([numbers[each.station] for each in observations]), False)


def station_numbers(names: Sequence[str]) -> dict[str, float] | None:
    """None unless all differ only in a number. South and west count backwards, and 1+25N is 125."""
    matches = [match for name in names if (match := _NUMBERED.fullmatch(_CHAINAGE.sub("", name)))]
    if len(matches) < len(names) or len({match[1] for match in matches}) > 1:
        return None
    return {
        name: float(match[2]) * (-1 if match[3].upper() in ("S", "W") else 1)
        for name, match in zip(names, matches, strict=True)
    }
