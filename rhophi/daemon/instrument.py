"""The daemon: one source through recorder, pipeline, store and publisher, under the user's commands."""

import logging
import secrets
import threading
import time
from contextlib import ExitStack, closing

from rhophi.core.flags import Flag
from rhophi.core.report import Report
from rhophi.core.stream import Block, Visit
from rhophi.core.tables.verdict import VerdictRow
from rhophi.core.version import __version__
from rhophi.daemon.acquisition import Acquisition
from rhophi.daemon.broadcast import Broadcast
from rhophi.daemon.commands import Commands
from rhophi.daemon.control_server import ControlServer
from rhophi.daemon.field_book import FieldBook
from rhophi.daemon.link.live import LiveLink
from rhophi.daemon.link.sharing import Sharing
from rhophi.daemon.live_store import LiveStore
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.recorder import Recorder
from rhophi.daemon.sockets import Message, control_beside
from rhophi.daemon.status import SelfStop, Status
from rhophi.daemon.stopping import reason_to_stop
from rhophi.drivers.gps import Gps
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.dsp.calibration.chain import Calibration
from rhophi.survey.jobs import Job
from rhophi.survey.link import Link
from rhophi.survey.measuring import Measuring
from rhophi.survey.remote import REMOTE_FOLDER, Remote
from rhophi.survey.station_book import FIRST_STATION
from rhophi.survey.stored_link import StoredLink

_MIN_REPORT_INTERVAL_S = 0.1  # of wall time; it only matters in a fast replay
_IDLE_WAIT_S = 0.12  # just over a sound card's block
_DISK_WARNING_S = 1800.0

logger = logging.getLogger(__name__)


class Sockets:
    """The daemon's sockets. They outlive a run, so clients stay connected through several."""

    def __init__(
        self,
        publish_endpoint: str,
        control_endpoint: str | None,
        secret: str | None = None,
        share_endpoint: str | None = None,
    ) -> None:
        self.secret = secret or secrets.token_urlsafe(9)  # asked for only beyond loopback
        with ExitStack() as stack:
            self.publisher = stack.enter_context(closing(Publisher(publish_endpoint)))
            control_endpoint = control_endpoint or control_beside(publish_endpoint, host="127.0.0.1")
            self.control = stack.enter_context(closing(ControlServer(control_endpoint, self.secret)))
            self.sharing = None
            if share_endpoint is not None:
                self.sharing = stack.enter_context(closing(Sharing(share_endpoint)))
            self.close = stack.pop_all().close


class Instrument:
    """One run. Setting `stop`, from any thread or a signal handler, ends it with everything saved."""

    def __init__(self, job: Job, store: LiveStore, sockets: Sockets, stop: threading.Event) -> None:
        self._job, self._store, self._sockets, self._stop = job, store, sockets, stop
        self._info = job.source.info
        self._calibration = Calibration(job.setup, self._info)
        self._failures = store.failures
        self._broadcast = Broadcast(store, sockets.publisher)
        self._recorder: Recorder | None = None
        self._gps: Gps | None = None
        self._link: Link | None = None
        self._news_due_s = self._paired_due_s = 0.0

    def run(self, *, record_raw: bool, limit_s: float | None = None) -> list[Report]:
        """Measure until the source's end, the limit or `stop`. Returns the final reports and verdicts."""
        job = self._job
        run_id = self._store.begin_run(job.setup, self._info)
        with ExitStack() as stack:
            if record_raw:
                recorder = Recorder(
                    self._store.folder / RAW_FOLDER, run_id, self._info, job.setup.files, self._failures
                )
                self._recorder = stack.enter_context(closing(recorder))
            if job.setup.site.gps is not None and job.is_in_the_field:
                self._gps = stack.enter_context(closing(Gps(job.setup.site.gps)))
            if job.remote is not None:
                self._link = stack.enter_context(closing(self._open_link(job.remote, record_raw)))
            self._measuring = Measuring(
                job.setup,
                self._info,
                self._store,
                self._failures,
                deliver=self._broadcast.deliver,
                link=self._link,
                placed_station=job.first_station or FIRST_STATION,
                other_problems=self._recording_problems,
            )
            share = None
            if sharing := self._sockets.sharing:
                sharing.begin_run(run_id, self._info, job.setup.files)
                share = self._failures.isolated("sharing samples", sharing.send)
            self._field_book = FieldBook(self._store, job.setup.site.station, job.first_station, self._gps)
            self._field_book.set_time(job.typed_time)
            self._book = self._field_book.stations
            self._book.begin()
            self._acquisition = Acquisition(job.source, self._book, self._recorder, limit_s, share)
            stack.callback(self._acquisition.close)
            self._status = Status(
                self._measuring,
                self._book,
                self._store,
                self._broadcast,
                self._sockets.publisher,
                calibration=self._calibration,
                link=self._link,
                recording_problems=self._recording_problems,
                facts=self._status_facts,
            )
            commands = Commands(self._field_book, self._store, self._broadcast, self._status, self._stop)
            stack.enter_context(self._status.standing_in())
            with self._sockets.control.serving(commands.carry_out, commands.answer, self._failures):
                while not self._acquisition.is_over:
                    self._take_turn()
            self._measuring.end_visit()
            self._measuring.deliver_paired(wait=True)
        self._failures.attempt("the status", self._status.finish)
        if self._acquisition.failure is not None:
            raise self._acquisition.failure
        finals = [*self._measuring.final_reports, *self._measuring.verdicts.items()]
        return [self._as_marked(visit, report) for visit, report in finals]

    def _as_marked(self, visit: Visit, report: Report) -> Report:
        if not self._store.visit_row(visit).get("rejected"):
            return report
        return report.with_rows([row.as_rejected() for row in report.rows(VerdictRow)]).flagged(Flag.REJECTED)

    def _open_link(self, remote: Remote, record_raw: bool) -> Link:
        if remote.endpoint is None:
            return StoredLink(remote.paths, remote.setup)
        return LiveLink(
            remote.endpoint, self._store.folder / REMOTE_FOLDER if record_raw else None, self._failures
        )

    def _take_turn(self) -> None:
        """The recording runs on other threads for as long as this goes on, so nothing here may raise."""
        if self._stop.is_set():
            self._acquisition.request_stop()
        attempt = self._failures.attempt
        attempt("processing", self._process, self._acquisition.take(_IDLE_WAIT_S))
        if self._job.source.is_live:
            attempt("watching the clock", self._field_book.watch_clock)
        attempt("the status", self._publish_status_if_due)

    def _process(self, block: Block | None) -> None:
        measuring = self._measuring
        if block is not None:
            gap_count = measuring.gap_count
            measuring.feed(block)
            self._broadcast.follow(measuring.visit)
            if measuring.gap_count > gap_count:
                logger.warning("%s", measuring.last_gap)
            if time.monotonic() >= self._news_due_s and measuring.deliver_news():
                self._news_due_s = time.monotonic() + _MIN_REPORT_INTERVAL_S
            self._stop_if_enough()
        elif self._book.current != measuring.visit and self._acquisition.is_drained:
            measuring.end_visit()  # no block will come to end it
        if is_due := time.monotonic() >= self._paired_due_s:
            self._paired_due_s = time.monotonic() + _MIN_REPORT_INTERVAL_S
        measuring.deliver_paired(fresh=is_due)

    def _publish_status_if_due(self) -> None:
        self._status.note_progress()
        if self._status.is_due:
            self._failures.attempt("following the GPS", self._field_book.follow_gps)
            self._measuring.renew_verdict()  # problems come and go without any report
            self._status.publish()

    def _stop_if_enough(self) -> None:
        measuring, settings = self._measuring, self._job.setup.site.station
        if (
            self._acquisition.follows_recorded_visits
            or measuring.visit is None
            or measuring.visit != self._book.current
        ):
            return
        verdict, in_vain = measuring.verdict_on(measuring.visit), measuring.waits_in_vain
        if reason := reason_to_stop(settings, measuring.visit_s, verdict, waits_in_vain=in_vain):
            self._status.self_stop = SelfStop(measuring.visit, reason, in_vain)
            self._book.stop(only=measuring.visit)
            self._status.hasten()

    def _status_facts(self) -> Message:
        """Like `_recording_problems`, this is also called on other threads."""
        recorder = self._recorder
        return {
            "target_percent": self._job.setup.site.station.target_percent,
            "full_scale": self._info.full_scale,
            "unprocessed_s": self._acquisition.unprocessed_samples / self._info.sample_rate_hz,
            "unrecorded_s": recorder and recorder.unrecorded_s,
            "disk_left_s": recorder and recorder.disk_left_s,
            "source": self._info.description,
            "sample_rate_hz": self._info.sample_rate_hz,
            "control": self._sockets.control.endpoint,
            "software_version": __version__,
        }

    def _recording_problems(self) -> list[str]:
        recorder = self._recorder
        problems = [self._job.source.problem, self._store.trouble, recorder.problem if recorder else None]
        problems += [self._gps.problem if self._gps else None, self._field_book.clock_problem]
        if self._job.is_in_the_field and not self._info.gps_timed:
            problems.append(self._field_book.date_problem)
        if self._link is None and not (self._calibration.gives_readings or self._calibration.has_wires):
            problems.append(
                f"recording raw samples only: the channels {', '.join(self._calibration.names)} give no "
                "impedance, which needs ex and hy, or ey and hx, or a remote site"
            )
        if recorder is not None and recorder.disk_left_s and recorder.disk_left_s < _DISK_WARNING_S:
            problems.append(
                f"the disk has room for {recorder.disk_left_s / 60:.0f} more minutes of raw samples"
            )
        return [problem for problem in problems if problem]
