"""What is said about stations: commands, notes, positions and the time. The journal gets each first."""

import statistics
import threading
from collections import deque
from contextlib import suppress
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.layout import Layout, laid_out
from rhophi.core.marks import Marks, PositionSource
from rhophi.core.position import Position
from rhophi.core.site import Setup
from rhophi.core.stream import Block, Visit
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.journal_keeper import JournalKeeper
from rhophi.daemon.mark_requests import entries_of
from rhophi.daemon.timekeeper import Timekeeper
from rhophi.drivers.gps import Gps
from rhophi.formats.journal import (
    Begun,
    JournalVisit,
    Marked,
    Moved,
    Placed,
    Resumed,
    Retimed,
    VisitEntry,
    in_order,
)
from rhophi.survey.jobs import Job
from rhophi.survey.station_book import FIRST_STATION, StationBook
from rhophi.survey.store import Store

_FIXES_KEPT = 300


class FieldBook:
    """Commands, the processing and the acquisition all call it, each on its own thread."""

    def __init__(
        self,
        job: Job,
        run_id: str,
        store: Store,
        keeper: JournalKeeper,
        clock: Timekeeper,
        gps: Gps | None,
        *,
        is_shared: bool,
    ) -> None:
        self._job, self._run_id, self._store, self._keeper = job, run_id, store, keeper
        self._clock, self._gps, self._is_shared = clock, gps, is_shared
        self._lock = threading.RLock()
        self._visits = {each.visit.number: each for each in keeper.journal.visits.values()}
        self._fixes: deque[Position] = deque(maxlen=_FIXES_KEPT)
        self._fixes_visit: Visit | None = None
        self._recorded: Visit | None = None
        self._guessed: list[Visit] = []  # of this run, and timed by the computer's clock alone
        self._unstored: deque[Visit] = deque()  # whose marks the database has yet to get
        self.outdated: deque[Visit] = deque()  # whose results were made with another layout
        self.retimed: deque[Visit] = deque()  # for the processing to correct
        self._resumed: Visit | None = None  # it keeps the position that it had
        earlier = [each.visit for each in self._in_order()]
        step = job.setup.site.station.step
        self.stations = StationBook(earlier, job.first_station, step, on_change=self._note_change)
        self.stations.clock_offset_s = clock.offset_s

    def marks_of(self, visit: Visit | None) -> Marks:
        own = self._visits.get(visit.number) if visit else None
        return own.marks if own else Marks()

    def as_marked(self, visit: Visit) -> tuple[Visit, Layout]:
        own = self._visits[visit.number]
        return own.visit, own.marks.layout

    def is_stray(self, visit: Visit) -> bool:
        return self._visits[visit.number].stray_of is not None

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
            case "time":
                with self._lock:
                    self._clock.set_time(request.time)
                self.watch_clock()
            case _:
                self._mark(request)
        if not self._keeper.problem:  # or she has waited already
            self._keeper.wait_for_disk()
        self.store_marks()

    def resume(self, visit: Visit, from_index: int) -> None:
        visit = replace(visit, clock_offset_s=self._clock.offset_s)
        self._add(visit, Resumed, from_index=from_index, clock_offset_s=visit.clock_offset_s)
        self.stations.resume(visit)
        self._guessed += [] if self._clock.is_known else [visit]
        self._resumed = visit if self.marks_of(visit).position_source == "gps" else None

    def split(self, resumed: Visit, from_index: int) -> Visit:
        """A new visit for the samples since the restart. If she has gone on already, it does not count."""

        def note(visit: Visit, is_next: bool) -> None:
            origin = {"from_visit": resumed.number, "from_index": from_index}
            self._add(visit, Moved, **origin, clock_offset_s=visit.clock_offset_s)
            self._guessed = [visit if each == resumed else each for each in self._guessed]
            if not is_next:
                self._adopt(
                    visit, Marks(rejected=True, note="measured after a restart, with the sensors moved")
                )

        own = self._visits[resumed.number]  # it may have been renamed or retimed
        return self.stations.split(replace(own.visit, clock_offset_s=own.offsets_s[max(own.offsets_s)]), note)

    def follow_recording(self, block: Block) -> None:
        """A replayed visit brings its name, its clock and its marks."""
        recorded, earlier, visit = block.visit, self._recorded, self.stations.current
        if recorded is None:
            return
        self._recorded = recorded
        if earlier is None or recorded != earlier:
            visit = self.stations.begin(recorded.station, recorded.clock_offset_s)
            self._adopt(visit, self._job.marks.get(recorded.number, Marks()))
        elif visit is not None and recorded.clock_offset_s != earlier.clock_offset_s:
            self._add(visit, Resumed, from_index=block.start_index, clock_offset_s=recorded.clock_offset_s)
            self.stations.retime(recorded.clock_offset_s)

    def store_marks(self) -> None:
        """Apart from the journal's entries, since the database may keep its caller waiting."""
        self._keeper.add()
        with self._lock:
            while self._unstored:
                visit = self._unstored.popleft()
                self._store.set_marks(
                    replace(visit, station=self.as_marked(visit)[0].station), self.marks_of(visit)
                )

    def watch_clock(self) -> None:
        with self._lock:
            correction = self._clock.look()
            if correction is not None and self._job.is_in_the_field and not self._job.source.info.gps_timed:
                running = self.stations.retime(correction.offset_s, from_next=correction.is_drift)
                wrong = [*(self._guessed if correction.voids_guesses else []), *filter(None, [running])]
                for visit in dict.fromkeys(wrong):
                    self._add(visit, Retimed, clock_offset_s=correction.offset_s)
                    self.retimed.append(replace(visit, clock_offset_s=correction.offset_s))
            if self._clock.is_known:
                self._guessed = []

    def follow_gps(self) -> None:
        """Call about once a second. A visit's position is the median of the fixes during it."""
        visit, fix = self.stations.current, self._gps.position if self._gps else None
        if visit != self._fixes_visit:
            self._place_by_fixes()
            self._fixes_visit = visit
            self._fixes.clear()
        if visit is not None and fix is not None and len(self._fixes) < _FIXES_KEPT:
            self._fixes.append(fix)
            if len(self._fixes).bit_count() == 1 or len(self._fixes) == _FIXES_KEPT:
                self._place_by_fixes()

    def close(self, *, in_order: bool) -> None:
        """A visit that is not ended here is resumed by the next run."""
        self._place_by_fixes()
        if in_order:
            self.stations.stop()
        self.store_marks()

    def _in_order(self) -> list[JournalVisit]:
        return in_order(self._visits.copy().values())

    def _adopt(self, visit: Visit, marks: Marks) -> None:
        if entries := self._visits[visit.number].entries_for(marks):
            self._keeper.add(*entries)
            self._unstored.append(visit)

    def _place_by_fixes(self) -> None:
        visit, fixes = self._fixes_visit, self._fixes
        if visit is None or not fixes or visit == self._resumed:
            return
        elevations_m = [each.elevation_m for each in fixes if each.elevation_m is not None]
        # The low median is always one of the fixes, so it also holds astride longitude 180.
        median = Position(
            statistics.median_low(each.latitude_deg for each in fixes),
            statistics.median_low(each.longitude_deg for each in fixes),
            statistics.median_low(elevations_m) if elevations_m else None,
        )
        self._place(visit, median, "gps")

    def _note_change(self, ended: Visit | None, begun: Visit | None) -> None:
        if ended is not None:
            self._add(ended, Marked, mark="end")
        if begun is None:
            return
        earlier = [each.marks for each in self._in_order() if each.visit.station == begun.station]
        self._add(begun, Begun, clock_offset_s=begun.clock_offset_s)
        self._guessed += [] if self._clock.is_known else [begun]
        if (layout := next((each.layout for each in earlier[-1:]), None)) and not self._job.has_visits:
            with suppress(RhophiError):  # the site file may have changed since
                laid_out(self._job.setup, layout)
                self._adopt(begun, Marks(layout=layout))
        position = self._job.setup.site.station.position
        if placed := [each for each in earlier if each.position and each.position_source != "site file"]:
            self._place(begun, placed[-1].position, "repeat")
        elif begun.station == (self._job.first_station or FIRST_STATION):
            self._place(begun, position, "site file")

    def _place(self, visit: Visit, position: Position | None, source: PositionSource) -> None:
        marks = self.marks_of(visit)
        if position is not None and marks.placed(position, source) != marks:
            self._add(visit, Placed, **position._asdict(), source=source)
            self._unstored.append(visit)

    def _add(self, visit: Visit, kind: type[VisitEntry], **more: object) -> None:
        own = self._visits.get(visit.number) or JournalVisit(self._run_id, visit)
        self._keeper.add(own.entry(kind, **more))
        self._visits[visit.number] = self._keeper.journal.visits[own.run, visit.number]

    def _mark(self, request: ControlRequest) -> None:
        if request.command == "layout" and self._is_shared:
            raise RhophiError("other sites know only this one's site file; correct the layout there")
        entries = entries_of(request, self._in_order(), self._site_file_of)
        marked = [self._visits[each.visit] for each in entries]
        before = [(each.visit, each.marks.layout) for each in marked]
        self._keeper.add_or_refuse(*entries)
        self._unstored += [each.visit for each in marked]
        if request.command == "reject":
            self.stations.stop(only=marked[0].visit)
        self.store_marks()
        for own, (visit, layout) in zip(marked, before, strict=True):
            self.stations.rename(own.visit)
            at_station = self._job.setup.at_station
            if (
                own.marks.layout != layout
                or at_station(visit.station).site != at_station(own.visit.station).site
            ):
                self.outdated.append(own.visit)

    def _site_file_of(self, visit: Visit) -> Setup:
        return (
            self._job.setup if self._visits[visit.number].run == self._run_id else self._store.setup_of(visit)
        )
