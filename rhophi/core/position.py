"""A place on the WGS 84 ellipsoid."""

from typing import Annotated, NamedTuple, TypeAlias

from annotated_types import Interval

Latitude: TypeAlias = Annotated[float, Interval(ge=-90, le=90)]
Longitude: TypeAlias = Annotated[float, Interval(ge=-180, le=180)]

HANDHELD_SPREAD_M = 15.0  # two fixes of a handheld GPS agree to this; stations of a sounding line seldom do


class Position(NamedTuple):
    latitude_deg: float
    longitude_deg: float  # east is positive
    elevation_m: float | None = None
