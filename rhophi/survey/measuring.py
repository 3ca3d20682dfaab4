"""Blocks through the pipeline of their visit, and its reports into the store and onto the wire."""

import logging
import statistics
import time
from typing import TYPE_CHECKING

from rhophi.core.flags import Flag
from rhophi.core.reading import Reading
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.sockets import MESSAGE_VERSION, Message
from rhophi.dsp.pipeline import Pipeline, Report
from rhophi.dsp.remote.sites import SiteStream
from rhophi.survey.derived import with_derived_tables, with_table
from rhophi.survey.derived.repeats import repeat_rows
from rhophi.survey.link import Link

if TYPE_CHECKING:
    from rhophi.survey.store import Store  # a batch run may never need SQLite, which is slow to import

_MIN_REPORT_INTERVAL_S = 0.1  # of wall time; it only matters in a fast replay

logger = logging.getLogger(__name__)


class Measuring:
    """Without a publisher, as in a batch run, only each visit's final reports are made."""

    def __init__(
        self,
        setup: Setup,
        info: StreamInfo,
        store: "Store | None",
        publisher: Publisher | None,
        *,
        keep_spectra: bool = False,
        placed_station: str | None = None,
    ) -> None:
        """The position in the site file is that of `placed_station`."""
        self._placed_station = placed_station
        self._setup, self._info, self._store, self._publisher = setup, info, store, publisher
        self._keep_spectra = keep_spectra  # in `final_reports`, where they take megabytes for each station
        self._pipeline: Pipeline | None = None
        self._next_report_s = self._next_paired_s = 0.0
        self._latest: dict[tuple[str, str], Message] = {}
        self.visit: Visit | None = None
        self.last_block: Block | None = None
        self.visit_s = 0.0
        self.gap_count = 0
        self.gap_s = 0.0
        self.clock_error_ppm: float | None = None
        self.final_reports: list[tuple[Visit, Report]] = []
        self.readings: dict[str, list[Reading]] = {}  # the latest of each estimator
        self._earlier: tuple[int, list[Reading]] | None = None
        self._timed_info = info
        self.link: Link | None = None  # to another site; set it before the first block
        self._ended_problems: list[str] = []
        self._visits_at_wrong_rate: set[Visit] = set()

    def feed(self, block: Block) -> None:
        if block.visit != self.visit:
            self.end_visit()
            self._begin_visit(block)
        elif (
            self.visit is not None
            and self.last_block is not None
            and block.start_index != self.last_block.end_index
        ):
            self._note_gap(self.visit, self.last_block.end_index, block.start_index)
        self.last_block = block
        if self._pipeline is None or self.visit is None:
            return
        if block.fault == "wrong_rate":
            self._visits_at_wrong_rate.add(self.visit)
        self._pipeline.feed(block)
        if self.link is not None:
            self.link.feed(block)
        self.visit_s += block.length / self._info.sample_rate_hz
        if self._publisher is not None and time.monotonic() >= self._next_report_s:
            for report in self._pipeline.fresh_reports():
                self._deliver(self.visit, report, final=False)
                self._next_report_s = time.monotonic() + _MIN_REPORT_INTERVAL_S

    def end_visit(self) -> None:
        if self._pipeline is not None and self.visit is not None:
            for report in self._pipeline.final_reports():
                completed = self._deliver(self.visit, report, final=True)
                if self._keep_spectra or not report.is_from_monitor:
                    self.final_reports.append((self.visit, completed))
            self._ended_problems = [problem.text for problem in self._pipeline.problems()]
            for text in self._ended_problems:
                logger.warning("station %s: %s", self.visit.station, text)
            if self.link is not None:
                self.link.end()
        self._pipeline = self.visit = None

    def deliver_paired(self, *, wait: bool = False) -> None:
        """The link's reports. A visit's last may come after the next visit has begun."""
        is_due = self._publisher is not None and time.monotonic() >= self._next_paired_s
        if is_due:
            self._next_paired_s = time.monotonic() + _MIN_REPORT_INTERVAL_S
        for visit, report, final in self.link.reports(fresh=is_due, wait=wait) if self.link else ():
            completed = self._store_and_publish(visit, self._completed(visit, report), final)
            if final:
                self.final_reports.append((visit, completed))

    def problems(self) -> list[str]:
        """With the rig, in this visit or else the last."""
        return [each.text for each in self._pipeline.problems()] if self._pipeline else self._ended_problems

    @property
    def time(self) -> str:
        return self._timed_info.time_text(self.last_block.end_index if self.last_block else 0)

    def latest(self) -> Message:
        """The last message of each topic and estimator, and all their readings, for a late joiner."""
        messages: list[Message] = [
            {"topic": topic, "version": MESSAGE_VERSION} | message
            for (topic, _), message in self._latest.items()
        ]
        return {
            "readings": [row for message in messages for row in message.get("readings", [])],
            "messages": messages,
        }

    def _begin_visit(self, block: Block) -> None:
        self.visit = block.visit
        if block.visit is None:
            return
        monitored = self._keep_spectra or self._store is not None or self._publisher is not None
        self._timed_info = block.visit.timed(self._info)
        self._pipeline = Pipeline(self._setup, self._timed_info, block.visit.station, monitored=monitored)
        if self.link is not None:
            self.link.begin(block.visit, SiteStream(self._setup, self._timed_info, block.visit.station))
        self._latest.clear()
        self.readings.clear()
        self.visit_s = 0.0
        if self._store is not None:
            self._store.begin_visit(block.visit, self._timed_info.time_text(block.start_index))
            self._earlier = self._store.earlier_readings(block.visit)
            position = self._setup.site.station.position
            if position is not None and block.visit.station == self._placed_station:
                self._store.set_position(block.visit, position, "site file")

    def _note_gap(self, visit: Visit, start_index: int, end_index: int) -> None:
        start_time = self._timed_info.time_text(start_index)
        length_s = (end_index - start_index) / self._info.sample_rate_hz
        self.gap_count += 1
        self.gap_s += length_s
        if self._publisher is not None:
            logger.warning("gap of %.3f s at %s", length_s, start_time)
        if self._store is not None:
            self._store.add_gap(visit, start_time, length_s)

    def _deliver(self, visit: Visit, report: Report, *, final: bool) -> Report:
        """Returns the report with the tables that follow from its readings."""
        report = self._completed(visit, report)
        self.readings[report.estimator] = report.readings
        if self._earlier is not None:
            report = with_table(report, "repeats", repeat_rows(report.readings, *self._earlier))
        return self._store_and_publish(visit, report, final)

    def _completed(self, visit: Visit, report: Report) -> Report:
        if visit in self._visits_at_wrong_rate:
            report = report.flagged(Flag.WRONG_RATE)
        return with_derived_tables(report, self._setup.site)

    def _store_and_publish(self, visit: Visit, report: Report, final: bool) -> Report:
        publisher = self._publisher
        if self._store is not None:
            seq = publisher.next_seq("impedance") if publisher and not report.is_from_monitor else None
            self._store.add_report(visit, report, seq, final=final)
        if publisher is not None:
            self._publish(publisher, visit, report, final=final)
        return report

    def _publish(self, publisher: Publisher, visit: Visit, report: Report, *, final: bool) -> None:
        envelope: Message = {"time": report.time, "station": report.station, "visit": visit.number}
        envelope |= {"estimator": report.estimator, "final": final}
        for table, rows in report.all_tables().items():
            topic, key = ("impedance", "readings") if table == "readings" else (table, "rows")
            message = publisher.publish(topic, envelope | {key: rows})
            if self.visit in (None, visit):
                self._latest[topic, report.estimator] = message
        # The median ignores a transmitter that is itself off its nominal frequency.
        errors_ppm = [row["clock_error_ppm"] for row in report.tables.get("carriers", [])]
        if known_ppm := [each for each in errors_ppm if isinstance(each, float)]:
            self.clock_error_ppm = statistics.median(known_ppm)
