"""The model of a 2-D model file: layers, and bodies that go on for ever along the strike."""

import math
from typing import Annotated, Self, TypeAlias

from pydantic import Field, PositiveFloat, model_validator

from rhophi.core.site.section import Section

Resistivity: TypeAlias = Annotated[float, Field(ge=1e-4, le=1e8)]
_Limit: TypeAlias = Annotated[float, Field(allow_inf_nan=True)]
MAX_LENGTH_M = 1e7


class HostLayer(Section):
    rho_ohm_m: Resistivity
    thickness_m: Annotated[PositiveFloat, Field(le=MAX_LENGTH_M)] | None = None


class Body(Section):
    """A rectangle, whose sides and bottom may be at infinity, or a polygon."""

    rho_ohm_m: Resistivity
    distance_m: tuple[_Limit, _Limit] | None = None
    depth_m: tuple[_Limit, _Limit] | None = None
    corners_m: tuple[tuple[float, float], ...] | None = Field(default=None, min_length=3, max_length=2000)

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if [self.distance_m is None, self.depth_m is None] != [self.corners_m is not None] * 2:
            raise ValueError("give both distance_m and depth_m, or else corners_m")
        for name, limits in (("distance_m", self.distance_m), ("depth_m", self.depth_m)):
            if limits is not None and not limits[0] < limits[1]:
                raise ValueError(f"{name} is [from, to], with the smaller number first")
        if any(depth_m < 0 for _, depth_m in self.outline_m):
            raise ValueError("a depth is negative; depths count downwards from a flat surface at 0")
        if any(MAX_LENGTH_M < abs(each) < math.inf for corner in self.outline_m for each in corner):
            raise ValueError("a length is over 10,000 km; write inf for a side that goes on for ever")
        if self.corners_m and not self.breadth_m > 0:
            raise ValueError("corners_m encloses nothing; list [distance, depth] in order around the body")
        return self

    @property
    def outline_m(self) -> tuple[tuple[float, float], ...]:
        """Distance and depth of each corner."""
        if self.distance_m is None or self.depth_m is None:
            return self.corners_m or ()
        (left, right), (top, bottom) = self.distance_m, self.depth_m
        return (left, top), (right, top), (right, bottom), (left, bottom)

    @property
    def edges_m(self) -> list[tuple[tuple[float, float], tuple[float, float]]]:
        corners = self.outline_m
        return list(zip(corners, corners[1:] + corners[:1], strict=True))

    @property
    def breadth_m(self) -> float:
        """About the size of its narrow side."""
        if self.distance_m is not None and self.depth_m is not None:
            return min(self.distance_m[1] - self.distance_m[0], self.depth_m[1] - self.depth_m[0])
        twice_area = abs(sum(start[0] * end[1] - end[0] * start[1] for start, end in self.edges_m))
        return twice_area and twice_area / sum(math.dist(*edge) for edge in self.edges_m)


class CrossSection(Section):
    layers: tuple[HostLayer, ...] = Field(min_length=1, max_length=200)
    bodies: tuple[Body, ...] = Field(default=(), max_length=200)  # a later one replaces what it overlaps

    @model_validator(mode="after")
    def _check_thicknesses(self) -> Self:
        *upper, last = self.layers
        if any(layer.thickness_m is None for layer in upper) or last.thickness_m is not None:
            raise ValueError("give thickness_m for every layer but the last")
        return self
