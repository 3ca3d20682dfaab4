"""What the operator says about stations: her commands, notes, positions and the time."""

import statistics
import time
from collections import deque
from datetime import datetime

from rhophi.core.clock import date_problem
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.site.station import StationSettings
from rhophi.core.stream import Visit, to_unix_ns
from rhophi.daemon.control import ControlRequest
from rhophi.drivers.gps import Gps
from rhophi.drivers.sample_clock import CLOCK_STEP_S
from rhophi.survey.station_book import StationBook
from rhophi.survey.store import Store

_FIRST_FIX_WAIT_S = 2.5
_CLOCK_TOLERANCE_S = 1.0  # NMEA's own delay is up to a second, so a smaller offset proves nothing
_FIXES_KEPT = 300
_STEP_NOTICE_S = 10.0


class FieldBook:
    def __init__(
        self, store: Store, settings: StationSettings, first_name: str | None, gps: Gps | None
    ) -> None:
        self._store, self._gps = store, gps
        self._fixes: deque[Position] = deque(maxlen=_FIXES_KEPT)
        self._fixes_visit: Visit | None = None
        self._wall_lead_s = time.time() - time.monotonic()
        self._stepped_back_s = 0.0  # the stream's times cannot follow a clock backwards
        self._last_step: tuple[float, float] | None = None  # when, and by how much
        self._has_typed_time = False
        self.stations = StationBook(store.visits(), first_name, settings.step)
        if gps is not None:
            gps.wait_for_time(_FIRST_FIX_WAIT_S)
            self._follow_gps_clock(gps)

    def carry_out(self, request: ControlRequest) -> None:
        stations = self.stations
        moves = {"start": stations.start, "next": stations.next, "line": stations.next_line}
        match request.command:
            case "start" | "next" | "line":
                moves[request.command](request.station)
            case "repeat":
                stations.begin()
            case "stop":
                stations.stop()
            case "reject" | "accept":
                visit = self._visit_of(request)
                self._store.set_rejected(visit, request.command == "reject")
                if request.command == "reject":
                    stations.stop(only=visit)
            case "note":
                self._store.add_note(self._visit_of(request), request.text or "")
            case "position":
                self._store.set_position(self._visit_of(request), request.position, "typed")
            case "time":
                self.set_time(request.time)

    def set_time(self, now: datetime | None) -> None:
        """For the visits that begin from now on."""
        if now is not None:
            self._has_typed_time = True
            offset_s = (to_unix_ns(now) - time.time_ns()) / 1e9
            self.stations.clock_offset_s = round(offset_s - self._stepped_back_s, 3)

    def watch_clock(self) -> None:
        """For a live source. A step forwards is a gap in its stream; one backwards corrects later visits."""
        wall_lead_s = time.time() - time.monotonic()
        step_s, self._wall_lead_s = wall_lead_s - self._wall_lead_s, wall_lead_s
        if abs(step_s) > CLOCK_STEP_S:
            self._last_step = (time.monotonic(), step_s)
        if step_s < -CLOCK_STEP_S:
            self._stepped_back_s -= step_s
            if not self._has_typed_time and not (self._gps and self._gps.clock_offset_s is not None):
                self.stations.clock_offset_s = round(self.stations.clock_offset_s + step_s, 3)

    @property
    def clock_problem(self) -> str | None:
        if self._last_step is None or time.monotonic() - self._last_step[0] > _STEP_NOTICE_S:
            return None
        return f"the computer slept, or its clock was changed, by {self._last_step[1]:+.0f} s"

    @property
    def date_problem(self) -> str | None:
        return date_problem(time.time() + self._stepped_back_s + self.stations.clock_offset_s)

    def follow_gps(self) -> None:
        """Call about once a second. A visit's position is the median of the fixes during it."""
        gps, visit = self._gps, self.stations.current
        if gps is None:
            return
        self._follow_gps_clock(gps)
        fix = gps.position
        if visit != self._fixes_visit:
            self._fixes_visit = visit
            self._fixes.clear()
        if visit is not None and fix is not None and len(self._fixes) < _FIXES_KEPT:
            self._fixes.append(fix)
            elevations_m = [each.elevation_m for each in self._fixes if each.elevation_m is not None]
            # The low median is always one of the fixes, so it also holds astride longitude 180.
            median = Position(
                statistics.median_low(each.latitude_deg for each in self._fixes),
                statistics.median_low(each.longitude_deg for each in self._fixes),
                statistics.median_low(elevations_m) if elevations_m else None,
            )
            self._store.set_position(visit, median, "gps")

    def _follow_gps_clock(self, gps: Gps) -> None:
        if gps.clock_offset_s is None:
            return
        offset_s = gps.clock_offset_s - self._stepped_back_s
        if abs(offset_s - self.stations.clock_offset_s) > _CLOCK_TOLERANCE_S:
            self.stations.clock_offset_s = round(offset_s, 3)

    def _visit_of(self, request: ControlRequest) -> Visit:
        """The one that the request names, or else the latest."""

        def is_meant(visit: Visit) -> bool:
            return request.visit in (None, visit.number) and request.station in (None, visit.station)

        if (last := self.stations.last) is not None and is_meant(last):
            return last
        if earlier := list(filter(is_meant, self._store.visits())):
            return earlier[-1]
        raise RhophiError(
            f"there is no visit {request.station or request.visit} in this survey; check the name"
        )
