"""What a command to the daemon may be."""

import hmac
import json
from datetime import datetime
from typing import Annotated, Literal, Self, TypeAlias, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from rhophi.core.errors import RhophiError
from rhophi.core.layout import LayoutChange
from rhophi.core.limits import YEARS, Elevation, Note
from rhophi.core.position import Latitude, Longitude, Position
from rhophi.core.site.station import StationName
from rhophi.core.station_names import check_station_name
from rhophi.formats.coordinates import parse_position

MAX_REQUEST_BYTES = 65536

_Question: TypeAlias = Literal["status", "latest", "missed", "profile"]
_Move: TypeAlias = Literal["start", "stop", "next", "line", "repeat"]
_Mark: TypeAlias = Literal["reject", "accept", "note", "position", "rename", "layout", "time"]
Command: TypeAlias = Literal[_Question, _Move, _Mark, "quit"]
_REQUIRED = {"note": ("text",), "position": ("latitude_deg", "longitude_deg"), "time": ("time",)}
_REQUIRED |= {"rename": ("name",), "layout": ("layout",)}
_YEARS = range(2000, YEARS[-1])  # the last is left for the run itself


class ControlRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)

    version: Literal[1] = 1
    secret: str | None = None
    command: Command
    station: Annotated[str, AfterValidator(str.strip)] | None = None
    visit: Annotated[int, Field(gt=0, lt=2**63)] | None = None
    after_seq: Annotated[int, Field(ge=0, lt=2**63)] = 0
    text: Note | None = None
    latitude_deg: Latitude | None = None
    longitude_deg: Longitude | None = None
    elevation_m: Elevation | None = None
    name: StationName | None = None  # the new one
    layout: LayoutChange | None = None
    time: datetime | None = None
    given_unix_s: float | None = None  # by the clock of the daemon's computer

    @model_validator(mode="after")
    def _read_typed_position(self) -> Self:
        if (
            self.command == "position"
            and self.text
            and (self.latitude_deg, self.longitude_deg) == (None, None)
        ):
            self.latitude_deg, self.longitude_deg, elevation_m = parse_position(self.text)
            if elevation_m is not None and self.elevation_m not in (None, elevation_m):
                raise ValueError("position has one height in text and another in elevation_m; give one")
            self.elevation_m, self.text = self.elevation_m if elevation_m is None else elevation_m, None
        return self

    @model_validator(mode="after")
    def _check_arguments(self) -> Self:
        if missing := [key for key in _REQUIRED.get(self.command, ()) if getattr(self, key) is None]:
            raise ValueError(f"{self.command} needs {' and '.join(missing)}")
        if self.time is not None and self.time.year not in _YEARS:
            raise ValueError("time needs the date too, as in 2026-12-20T10:15:00Z")
        if self.station is not None and (self.is_move or not self.station):
            # Only a new name is limited: one that came from a file, or by counting on, may be longer.
            try:
                check_station_name(self.station)
            except ValueError as error:
                raise ValueError(f"station: {error}") from error
        return self

    @property
    def is_question(self) -> bool:
        return self.command in get_args(_Question)

    @property
    def is_move(self) -> bool:
        return self.command in get_args(_Move)

    @property
    def position(self) -> Position:
        return Position(self.latitude_deg or 0.0, self.longitude_deg or 0.0, self.elevation_m)


def knows_secret(given: str | None, secret: str) -> bool:
    return hmac.compare_digest((given or "").encode(errors="replace"), secret.encode(errors="replace"))


def parse_request(**fields: object) -> ControlRequest:
    return read_request(json.dumps(fields).encode())


def read_request(content: bytes) -> ControlRequest:
    try:
        return ControlRequest.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        if first["type"] == "value_error" and not first["loc"]:
            raise RhophiError(reason) from error
        if not first["loc"]:
            raise RhophiError(f'{reason}; send an object such as {{"command": "status"}}') from error
        raise RhophiError(
            f"{'.'.join(str(each) for each in first['loc'] if each != '[key]')}: {reason}"
        ) from error
