"""[station]: where the survey starts."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rhophi.core.site.section import Section

MAX_STATION_NAME_LENGTH = 80


class StationSettings(Section):
    name: Annotated[
        str | None, Field(min_length=1, max_length=MAX_STATION_NAME_LENGTH, coerce_numbers_to_str=True)
    ] = None
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    elevation_m: float | None = None

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        return self
