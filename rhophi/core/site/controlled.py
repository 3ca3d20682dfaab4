"""[controlled_source] and [polarization]: where the transmitter lies, and how well the sensors point."""

import itertools
import math
from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, Field, model_validator

from rhophi.core.site.section import Section
from rhophi.core.site.station import StationName

_MIN_CLEARANCE = 0.01  # of a segment's length

_Coordinate: TypeAlias = Annotated[float, Field(ge=-1e8, le=1e8)]
Point: TypeAlias = tuple[_Coordinate, _Coordinate]  # north and east, in m from any origin


def _check_wire(points: tuple[Point, ...]) -> tuple[Point, ...]:
    if len(points) < 2 or any(start == end for start, end in itertools.pairwise(points)):
        raise ValueError("a wire needs two or more different points, as [[north, east], [north, east]]")
    return points


Wire: TypeAlias = Annotated[tuple[Point, ...], AfterValidator(_check_wire)]  # electrode, bends, electrode


def distance_m(wire: Wire, point: Point) -> float:
    """To the nearest part of the wire."""
    distances_m = []
    for start, end in itertools.pairwise(complex(*each) for each in wire):
        along = min(max(((complex(*point) - start) / (end - start)).real, 0.0), 1.0)
        distances_m.append(abs(complex(*point) - start - along * (end - start)))
    return min(distances_m)


def check_clear_of(wires: list[Wire], point: Point, name: str) -> None:
    for segment in (pair for wire in wires for pair in itertools.pairwise(wire)):
        if distance_m(segment, point) < _MIN_CLEARANCE * math.dist(*segment):
            raise ValueError(f"{name} lies on a wire; give both as [north, east] in m from the same origin")


class ControlledSourceSettings(Section):
    wires_m: list[Wire] = Field(min_length=1, max_length=8)
    receivers_m: dict[StationName, Point] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_receivers(self) -> Self:
        for station, point in self.receivers_m.items():
            check_clear_of(self.wires_m, point, f"receiver {station}")
        return self


class PolarizationSettings(Section):
    # One standard deviation of the coils' direction against the dipoles'.
    alignment_deg: Annotated[float, Field(ge=0, le=20)] = 1.0
