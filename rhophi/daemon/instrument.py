"""The daemon: one source through recorder, pipeline, store and publisher, under the user's commands."""

import logging
import secrets
import threading
from contextlib import ExitStack, closing

from rhophi.core.layout import site_layout
from rhophi.core.marks import as_marked
from rhophi.core.report import Report
from rhophi.core.stream import Block
from rhophi.core.version import __version__
from rhophi.daemon.acquisition import Acquisition
from rhophi.daemon.backlog import Backlog
from rhophi.daemon.broadcast import Broadcast
from rhophi.daemon.commands import Commands, refuse_at_the_end
from rhophi.daemon.control_server import ControlServer
from rhophi.daemon.cut_short import CutShort, find_cut_short
from rhophi.daemon.field_book import FieldBook
from rhophi.daemon.journal_keeper import JournalKeeper
from rhophi.daemon.link.live import LiveLink
from rhophi.daemon.link.resumed import ResumedLink
from rhophi.daemon.link.sharing import Sharing
from rhophi.daemon.live_store import LiveStore
from rhophi.daemon.processing import Processing
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.recorder import Recorder
from rhophi.daemon.resumption import Resumption
from rhophi.daemon.sockets import Message, control_beside
from rhophi.daemon.status import SelfStop, Status
from rhophi.daemon.stopping import reason_to_stop
from rhophi.daemon.timekeeper import Timekeeper
from rhophi.drivers.gps import Gps
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.dsp.calibration.chain import Calibration
from rhophi.simulator.walk import WalkingSource
from rhophi.survey.jobs import Job
from rhophi.survey.link import PAIRING, Link
from rhophi.survey.measuring import Measuring
from rhophi.survey.remote import REMOTE_FOLDER, Remote, choose_remote
from rhophi.survey.rescue_folders import lasting_rescue_folder, possible_rescue_folders
from rhophi.survey.stored_link import StoredLink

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
        self._broadcast = Broadcast(store, sockets.publisher, lambda visit: self._field_book.is_stray(visit))
        self._recorder: Recorder | None = None
        self._gps: Gps | None = None
        self._link: Link | None = None
        self._cut_short: CutShort | None = None
        self._resumption: Resumption | None = None

    def run(self, *, record_raw: bool, limit_s: float | None = None) -> list[Report]:
        """Measure until the source's end, the limit or `stop`. Returns the final reports and verdicts."""
        with ExitStack() as stack:
            self._open_field_book(stack)
            self._begin_measuring(stack, record_raw, limit_s)
            self._status = Status(
                self._measuring,
                self._field_book,
                self._store,
                self._broadcast,
                self._sockets.publisher,
                calibration=self._calibration,
                link=self._link,
                recording_problems=self._recording_problems,
                notices=lambda: [*self._store.notices, *filter(None, [self._processing.notice])],
                facts=self._status_facts,
            )
            commands = Commands(self._field_book, self._store, self._broadcast, self._status, self._stop)
            stack.enter_context(self._status.standing_in())
            with self._sockets.control.serving(commands.carry_out, commands.answer, self._failures):
                while self._acquisition.is_capturing:
                    self._take_turn()
            self._field_book.close(in_order=self._acquisition.failure is None)
            if notice := self._processing.notice:
                logger.warning("%s", notice)
            with self._sockets.control.serving(refuse_at_the_end, commands.answer, self._failures):
                while not self._backlog.is_empty or self._measuring.visit is not None:
                    if self._backlog.is_empty:
                        self._processing.end_visit()
                    else:
                        self._take_turn()
            self._field_book.store_marks()
            self._measuring.deliver_paired(wait=True)
        self._failures.attempt("the status", self._status.finish)
        if self._acquisition.failure is not None:
            raise self._acquisition.failure
        finals = [*self._measuring.final_reports, *self._measuring.verdicts.items()]
        return [
            as_marked(
                report.renamed(self._field_book.as_marked(visit)[0].station), self._field_book.marks_of(visit)
            )
            for visit, report in finals
        ]

    def _open_field_book(self, stack: ExitStack) -> None:
        """With the first visit under way."""
        job, store = self._job, self._store
        self._keeper = stack.enter_context(closing(JournalKeeper(store.folder / RAW_FOLDER, self._failures)))
        if job.setup.site.gps is not None and job.is_in_the_field:
            self._gps = stack.enter_context(closing(Gps(job.setup.site.gps)))
        self._clock = Timekeeper(self._gps, job.typed_time, is_live=job.source.is_live)
        cut = self._cut_short = find_cut_short(job, store, self._keeper.journal, self._clock)
        old = self._continuation = cut.continuation if cut else None
        self._info = old.info if old else self._info
        self._keeper.add(*store.follow_journal(self._keeper.journal))
        self._run_id = store.begin_run(job.setup, self._info, old.run_id if old else None)
        self._keeper.rescue_folders = possible_rescue_folders(self._run_id)
        self._field_book = FieldBook(
            job,
            self._run_id,
            store,
            self._keeper,
            self._clock,
            self._gps,
            is_shared=self._sockets.sharing is not None,
        )
        self._book = self._field_book.stations
        if cut is not None:
            logger.warning("%s", cut.notice)
        if cut is not None and old is not None:
            self._field_book.resume(cut.visit, old.index_shift)
            if isinstance(job.source, WalkingSource):
                own = [each for each in self._keeper.journal.visits.values() if each.run == old.run_id]
                job.source.go_on([each.visit.station for each in own], old.index_shift)
        elif not job.has_visits:
            self._book.begin(cut.visit.station if cut and cut.is_same_station else None)
        self._first_visit = self._book.last

    def _begin_measuring(self, stack: ExitStack, record_raw: bool, limit_s: float | None) -> None:
        job, info, old = self._job, self._info, self._continuation
        if record_raw:
            folder, earlier = self._store.folder / RAW_FOLDER, old.segments if old else ()
            rescue = lasting_rescue_folder(self._run_id)
            recorder = Recorder(folder, self._run_id, info, job.setup.files, self._failures, earlier, rescue)
            self._recorder = stack.enter_context(closing(recorder))
        if job.remote is not None:
            self._link = stack.enter_context(closing(self._open_link(job.remote, record_raw)))
        self._measuring = Measuring(
            job.setup,
            info,
            self._store,
            self._failures,
            deliver=self._broadcast.deliver,
            link=self._link,
            other_problems=self._recording_problems,
            as_marked=self._field_book.as_marked,
        )
        backlog = self._backlog = Backlog(self._recorder, is_live=job.source.is_live)
        if old is not None and (visit := self._first_visit):
            self._resumption = Resumption(visit, old, backlog, self._measuring, self._field_book)
        self._processing = Processing(
            self._measuring, backlog, self._broadcast, self._field_book, self._resumption, info.sample_rate_hz
        )
        share = None
        if sharing := self._sockets.sharing:
            sharing.begin_run(self._run_id, info, job.setup.files)
            share = self._failures.isolated("sharing samples", sharing.send)
        self._acquisition = Acquisition(
            job.source,
            self._book,
            self._recorder,
            backlog,
            limit_s,
            index_shift=old.index_shift if old else 0,
            preview=self._field_book.follow_recording if job.has_visits else None,
            share=share,
            end=self._stop,
        )
        stack.callback(self._acquisition.close)

    def _open_link(self, remote: Remote, record_raw: bool) -> Link:
        if remote.endpoint is None:
            return StoredLink(remote.paths, remote.choice)
        folder = self._store.folder / REMOTE_FOLDER
        live = LiveLink(remote.endpoint, folder if record_raw else None, self._failures)
        if self._continuation and (kept := choose_remote(None, own=[self._store.folder])):
            stored = self._failures.attempt(PAIRING, StoredLink, kept.paths, kept.choice)
            return ResumedLink(stored, live, self._continuation.index_shift) if stored else live
        return live

    def _take_turn(self) -> None:
        """The recording runs on other threads for as long as this goes on, so nothing here may raise."""
        if self._stop.is_set():
            self._acquisition.request_stop()
        attempt = self._failures.attempt
        block = attempt("reading raw samples back", self._backlog.take, _IDLE_WAIT_S)
        attempt("processing", self._process, block)
        attempt("watching the clock", self._field_book.watch_clock)
        attempt("the status", self._publish_status_if_due)

    def _process(self, block: Block | None) -> None:
        self._processing.take_turn(block, is_drained=self._acquisition.is_drained)
        if block is not None and not self._processing.is_taking_up:
            self._stop_if_enough()

    def _publish_status_if_due(self) -> None:
        self._status.note_progress()
        if self._status.is_due:
            self._failures.attempt("following the GPS", self._follow_gps)
            self._field_book.store_marks()
            if not self._processing.is_taking_up:
                self._measuring.renew_verdict()  # problems come and go without any report
            self._status.publish()

    def _follow_gps(self) -> None:
        if self._resumption is not None and self._gps is not None:
            self._resumption.watch_position(self._gps.position)
        self._field_book.follow_gps()

    def _stop_if_enough(self) -> None:
        measuring, settings = self._measuring, self._job.setup.site.station
        if self._job.has_visits or measuring.visit is None or measuring.visit != self._book.current:
            return
        verdict, in_vain = measuring.verdict_on(measuring.visit), measuring.waits_in_vain
        if reason := reason_to_stop(settings, measuring.visit_s, verdict, waits_in_vain=in_vain):
            self._status.self_stop = SelfStop(measuring.visit, reason, in_vain)
            self._book.stop(only=measuring.visit)
            self._status.hasten()

    def _status_facts(self) -> Message:
        """Like `_recording_problems`, this is also called on other threads."""
        recorder, fix = self._recorder, self._gps.position if self._gps else None
        return {
            "run": self._run_id,
            "gps_position": fix and fix._asdict(),
            "target_percent": self._job.setup.site.station.target_percent,
            "full_scale": self._info.full_scale,
            "unprocessed_s": self._backlog.skipped.copy().total() / self._info.sample_rate_hz,
            "site_layout": site_layout(self._job.setup),
            "resumed": self._resumed_notice(),
            "unrecorded_s": recorder and recorder.unrecorded_s,
            "disk_left_s": recorder and recorder.disk_left_s,
            "source": self._info.description,
            "sample_rate_hz": self._info.sample_rate_hz,
            "control": self._sockets.control.endpoint,
            "software_version": __version__,
        }

    def _resumed_notice(self) -> str | None:
        """For as long as the visit that followed the crash is the latest."""
        if self._resumption is not None and self._resumption.moved_to == self._book.last:
            return self._resumption.notice
        return self._cut_short.notice if self._cut_short and self._first_visit == self._book.last else None

    def _recording_problems(self) -> list[str]:
        recorder = self._recorder
        problems = [self._job.source.problem, self._store.trouble, recorder.problem if recorder else None]
        problems += [self._gps.problem if self._gps else None, self._clock.step_problem]
        problems += [self._keeper.problem, self._processing.problem]
        if self._job.is_in_the_field and not self._info.gps_timed:
            problems.append(self._clock.date_problem)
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
