"""What the map asks for: the planned stations, and positions from a handheld. Files come in the request."""

from pathlib import Path
from typing import Annotated

from pydantic import Base64Bytes, Field
from starlette.concurrency import run_in_threadpool
from starlette.routing import BaseRoute

from rhophi.core.errors import RhophiError
from rhophi.core.plain_text import plain_line
from rhophi.core.station_names import stations_named
from rhophi.daemon.joined_positions import position_requests, send_to_writer
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.relay import Daemon
from rhophi.daemon.web.requests import Asked, guarded_route
from rhophi.daemon.web.survey.routes import SurveyRoutes
from rhophi.formats.text import MAX_TEXT_BYTES
from rhophi.formats.waypoints import WaypointFile, read_waypoints
from rhophi.formats.written_times import parse_time_zone
from rhophi.survey.handheld import JoinBy, match_visits
from rhophi.survey.plan import planned_in, read_plan, write_plan

_MAX_REQUEST_BYTES = MAX_TEXT_BYTES * 4 // 3 + 4096  # in Base64

_Short = Annotated[str, Field(max_length=255)]


class _Upload(Asked):
    name: _Short  # for messages only
    content: Base64Bytes
    utm_zone: _Short = ""

    def read(self) -> WaypointFile:
        return read_waypoints(self.content, Path(plain_line(self.name)), self.utm_zone or None)


class _Joining(_Upload):
    by: JoinBy
    time_zone: _Short = ""
    replace: bool = False
    dry_run: bool = False


class MapRoutes:
    def __init__(self, survey: SurveyRoutes, daemon: Daemon | None) -> None:
        self._survey, self._reader, self._daemon = survey, survey.reader, daemon

    def routes(self) -> list[BaseRoute]:
        return [
            guarded_route("/map/plan", Asked, self._plan, self._survey.secret),
            guarded_route(
                "/map/load-plan", _Upload, self._load_plan, self._survey.secret, _MAX_REQUEST_BYTES
            ),
            guarded_route("/map/join", _Joining, self._join, self._survey.secret, _MAX_REQUEST_BYTES),
        ]

    async def _plan(self, _: Asked) -> Message:
        """`visited_as` is the station's name in the survey, which may be spelled otherwise."""
        planned = await run_in_threadpool(read_plan, self._reader.folder)
        if not planned:
            return {"stations": []}
        visited = await self._reader.ask(lambda survey: [each["station"] for each in survey.visits.values()])
        meant = stations_named([each.station for each in planned], visited)
        return {"stations": [each.model_dump() | {"visited_as": meant.get(each.station)} for each in planned]}

    async def _load_plan(self, upload: _Upload) -> Message:
        await run_in_threadpool(lambda: write_plan(self._reader.folder, planned_in(upload.read())))
        return {}

    async def _join(self, asked: _Joining) -> Message:
        zone = parse_time_zone(asked.time_zone) if asked.time_zone else None
        if not (visits := await self._reader.ask(lambda survey: list(survey.visits.values()))):
            raise RhophiError("there are no visits yet; measure a station first")
        matches = await run_in_threadpool(
            lambda: match_visits(visits, asked.read(), asked.by, zone, replaces=asked.replace)
        )
        if (requests := position_requests(matches)) and not asked.dry_run:
            if self._daemon is not None and self._survey.shown.is_running:
                await run_in_threadpool(send_to_writer, self._reader.folder, requests, self._daemon.send)
            else:
                await self._survey.mark(*requests)
        return {"matches": [each.row for each in matches]}
