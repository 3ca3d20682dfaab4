"""The status message. Any thread may ask for it, and it is published even while processing is held up."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from rhophi.core.reading import finite_or_none
from rhophi.core.station_names import line_of
from rhophi.core.stream import Block, Visit
from rhophi.core.tables.verdict import VerdictRow
from rhophi.daemon.broadcast import Broadcast
from rhophi.daemon.field_book import FieldBook
from rhophi.daemon.live_store import LiveStore
from rhophi.daemon.publisher import Publisher
from rhophi.daemon.sockets import Message
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.verdict.faults import with_later_problems
from rhophi.survey.link import Link
from rhophi.survey.measuring import Measuring

_PUBLISH_EVERY_S = 1.0
_STORE_EVERY_S = 10.0
_STAND_IN_AFTER_S = 0.5  # past the time at which a status was due
_HELD_UP_AFTER_S = 10.0  # half of what the queue for processing holds; a long visit's end takes seconds


class _Progress(NamedTuple):
    """Where processing stood between two blocks. Other threads must not look into it while it works."""

    noted_s: float
    visit: Visit | None
    visit_s: float
    last_block: Block | None
    problems: list[str]
    time: str
    gap_count: int
    gap_s: float


class SelfStop(NamedTuple):
    visit: Visit
    reason: str
    waited_in_vain: bool


class Status:
    """`notices` are problems that leave the verdict alone, and `facts` are the message's further keys.

    These two and `recording_problems` must be safe to call from any thread.
    """

    def __init__(
        self,
        measuring: Measuring,
        field_book: FieldBook,
        store: LiveStore,
        broadcast: Broadcast,
        publisher: Publisher,
        *,
        calibration: Calibration,
        link: Link | None,
        recording_problems: Callable[[], list[str]],
        notices: Callable[[], list[str]],
        facts: Callable[[], Message],
    ) -> None:
        self._measuring, self._store = measuring, store
        self._field_book, self._book = field_book, field_book.stations
        self._broadcast, self._publisher, self._calibration = broadcast, publisher, calibration
        self._link, self._recording_problems, self._facts = link, recording_problems, facts
        self._notices = notices
        self._publishing = threading.Lock()  # an older status must not overtake a newer one
        self._due_s, self._store_due_s = time.monotonic(), 0.0
        self._stored_summary: object = None
        self._known_news: object = None
        self._is_finished = False
        self.self_stop: SelfStop | None = None
        self.note_progress()

    def note_progress(self) -> None:
        """For the thread that processes, like `is_due`, `publish` and `finish`."""
        each = self._measuring
        self._progress = _Progress(
            time.monotonic(),
            each.visit,
            each.visit_s,
            each.last_block,
            [*each.problems(), *filter(None, [self._link.problem if self._link else None])],
            each.time,
            each.gap_count,
            each.gap_s,
        )

    @property
    def is_due(self) -> bool:
        return self._news() != self._known_news or time.monotonic() >= self._due_s

    def publish(self) -> None:
        self._known_news = self._news()
        with self._publishing:
            self._due_s = time.monotonic() + _PUBLISH_EVERY_S
            visit, status = self._book.last, self.now()
            summary = (status["state"], status["station"], len(status["problems"]))
            if summary != self._stored_summary or time.monotonic() >= self._store_due_s:
                self._store.add_status(status)
                self._stored_summary, self._store_due_s = summary, time.monotonic() + _STORE_EVERY_S
            self._broadcast.mark(visit, is_rejected=status["rejected"])
            self._publisher.publish("status", status)

    def finish(self) -> None:
        self._is_finished = True
        self.note_progress()
        self.publish()

    def hasten(self) -> None:
        self._due_s = min(self._due_s, time.monotonic())

    @contextmanager
    def standing_in(self) -> Iterator[None]:
        """Meanwhile a thread publishes each status that is overdue."""
        done = threading.Event()

        def stand_in() -> None:
            while not done.wait(_STAND_IN_AFTER_S):
                with self._publishing:
                    if time.monotonic() >= self._due_s + _STAND_IN_AFTER_S:
                        self._due_s = time.monotonic() + _PUBLISH_EVERY_S - _STAND_IN_AFTER_S
                        self._publisher.publish("status", self.now())

        guarded = self._store.failures.isolated("the status", stand_in)
        thread = threading.Thread(target=guarded, name="status", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def now(self) -> Message:
        progress = self._progress
        station, last, visit = self._book.standing()
        marks = self._field_book.marks_of(last)
        later_problems = self._later_problems(progress)
        verdict = self._verdict(last, later_problems, is_rejected=marks.rejected)
        stop = self.self_stop if visit is None and self.self_stop and self.self_stop.visit == last else None
        return marks.columns | {
            "layout": marks.layout,
            "time": progress.time,
            "station": station,
            "line": line_of(station),
            "stop_reason": stop and stop.reason,
            "waiting_cannot_help": bool(stop and stop.waited_in_vain),
            "visit": visit and visit.number,
            "state": "finished" if self._is_finished else "measuring" if visit else "stopped",
            "measured_s": progress.visit_s if visit in (None, progress.visit) else 0.0,
            "problems": [*later_problems, *progress.problems, *self._notices()],
            "verdict": verdict and verdict._asdict(),
            "peak_levels": self._peak_levels(progress.last_block),
            "clock_error_ppm": self._broadcast.clock_error_ppm,
            "gap_count": progress.gap_count,
            "gap_s": progress.gap_s,
            "held_up_s": int(time.monotonic() - progress.noted_s),
            **self._facts(),
        }

    def _news(self) -> object:
        """A change in these is told at once."""
        progress, verdict = self._progress, self._measuring.verdict_on(self._book.last)
        gist = verdict and (verdict.level, verdict.headline, progress.visit)
        return (
            len([*self._later_problems(progress), *progress.problems, *self._notices()]),
            progress.gap_count,
            gist,
        )

    def _later_problems(self, progress: _Progress) -> list[str]:
        """Those that may have arisen since the verdict."""
        problems = [*self._recording_problems(), *self._store.failures.problems]
        if time.monotonic() - progress.noted_s > _HELD_UP_AFTER_S:
            problems.append("processing is held up, so the readings are old; capture and commands go on")
        return problems

    def _verdict(self, visit: Visit | None, problems: list[str], *, is_rejected: bool) -> VerdictRow | None:
        if (verdict := self._measuring.verdict_on(visit)) is None:
            return None
        verdict = with_later_problems(verdict, problems)
        return verdict.as_rejected() if is_rejected else verdict

    def _peak_levels(self, block: Block | None) -> dict[str, float | None]:
        if block is None or block.length == 0:
            return {}
        rows = zip(self._calibration.names, self._calibration.input_rows, strict=True)
        return {name: finite_or_none(np.abs(block.samples[row]).max()) for name, row in rows}
