"""The planned stations, which are kept in the survey's folder."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

from rhophi.core.errors import RhophiError
from rhophi.core.position import HANDHELD_SPREAD_M, Latitude, Longitude
from rhophi.core.station_names import check_station_name
from rhophi.drivers.recordings.places import distance_m
from rhophi.formats.new_files import new_file
from rhophi.formats.text import read_text

if TYPE_CHECKING:  # the daemon imports this module at start-up
    from rhophi.formats.waypoints import WaypointFile

PLAN_NAME = "plan.json"
PLAN_VERSION = 1
_MAX_STATIONS = 20_000


class PlannedStation(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    station: Annotated[str, AfterValidator(check_station_name)]
    latitude_deg: Latitude
    longitude_deg: Longitude


class _Versioned(BaseModel):
    version: int = PLAN_VERSION


class _Plan(_Versioned):
    stations: Sequence[PlannedStation]


def planned_in(file: "WaypointFile") -> list[PlannedStation]:
    """In the file's order. A point without a name gets its number; one that comes again is passed over."""
    points = [each for each in file.points if not each.is_on_track]
    if not 0 < len(points) <= _MAX_STATIONS:
        raise RhophiError(
            f"{file.origin} holds {len(points)} waypoints; a plan needs 1 to {_MAX_STATIONS}, not a track"
        )
    places = {}
    for number, point in enumerate(points, 1):
        try:
            name = check_station_name(point.name or str(number))
        except ValueError as error:
            raise RhophiError(f"{file.origin}, point {number}: {error}; rename it") from error
        if name not in places:
            places[name] = point.position
        elif distance_m(places[name], point.position) > HANDHELD_SPREAD_M:
            raise RhophiError(f"{file.origin} has {name!r} at two places; rename or remove one")
    return [
        PlannedStation(station=name, latitude_deg=place.latitude_deg, longitude_deg=place.longitude_deg)
        for name, place in places.items()
    ]


def write_plan(folder: Path, stations: Sequence[PlannedStation]) -> None:
    """In place of any earlier one. The survey need not have begun."""
    with new_file(folder / PLAN_NAME, force=True) as draft:
        draft.write_text(_Plan(stations=stations).model_dump_json(indent=1) + "\n", encoding="utf-8")


def read_plan(folder: Path) -> Sequence[PlannedStation]:
    """Empty if there is none."""
    if not (path := folder / PLAN_NAME).exists():
        return []
    text = read_text(path, "plan")
    try:
        if _Versioned.model_validate_json(text).version > PLAN_VERSION:
            raise RhophiError(f"{path} was written by a newer rhophi; upgrade to read it")
        return _Plan.model_validate_json(text).stations
    except ValidationError as error:
        raise RhophiError(f"{path} is damaged; load the planned stations again") from error
