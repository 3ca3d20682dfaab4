"""[station]: where the survey starts, how names step and when a visit ends."""

from typing import Annotated, Self, TypeAlias

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from rhophi.core.position import Latitude, Longitude, Position
from rhophi.core.site.section import Section
from rhophi.core.station_names import check_station_name

StationName: TypeAlias = Annotated[str, Field(coerce_numbers_to_str=True), AfterValidator(check_station_name)]


class StationSettings(Section):
    name: StationName | None = None
    latitude_deg: Latitude | None = None
    longitude_deg: Longitude | None = None
    elevation_m: float | None = None
    # East is positive. With it, the sensors' azimuths count from magnetic north.
    declination_deg: Annotated[float, Field(ge=-180, le=180)] | None = None
    step: int = 1
    target_percent: PositiveFloat | None = None  # stop once every rho_a is this precise
    max_length_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.latitude_deg is None) != (self.longitude_deg is None):
            raise ValueError("give both latitude_deg and longitude_deg, or neither")
        if self.step == 0:
            raise ValueError("step cannot be 0")
        return self

    @property
    def position(self) -> Position | None:
        """Of the first station only."""
        if self.latitude_deg is None or self.longitude_deg is None:
            return None
        return Position(self.latitude_deg, self.longitude_deg, self.elevation_m)
