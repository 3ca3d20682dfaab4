"""[station]: where the survey starts."""

from typing import Annotated, Self
from unicodedata import category

from pydantic import AfterValidator, Field, model_validator

from rhophi.core.site.section import Section

MAX_STATION_NAME_LENGTH = 80


def check_station_name(name: str) -> str:
    if not 0 < len(name.strip()) <= MAX_STATION_NAME_LENGTH or any(category(c) in ("Cc", "Cs") for c in name):
        raise ValueError(f"a station's name is one line of 1 to {MAX_STATION_NAME_LENGTH} characters")
    return name.strip()


class StationSettings(Section):
    name: Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(check_station_name)] | None = None
    latitude_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    elevation_m: float | None = None

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        return self
