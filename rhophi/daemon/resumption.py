"""A resumed visit: its recorded samples go through the processing first, then the new ones, on trial."""

import logging
from dataclasses import replace

from geographiclib.geodesic import Geodesic

from rhophi.core.failures import Failures
from rhophi.core.position import Position
from rhophi.core.stream import Block, Visit
from rhophi.daemon.backlog import Backlog, Span
from rhophi.daemon.cut_short import Continuation
from rhophi.daemon.field_book import FieldBook
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.moved import compare_parts
from rhophi.survey.measuring import Measuring
from rhophi.survey.visit_state import Snapshot

_MOVED_M = 50.0  # twice what a fix wanders under trees; the receiver may also have been put down elsewhere
_MIN_TRIAL_S = 60.0  # beyond this and the length of the earlier part, more samples would tell little more

logger = logging.getLogger(__name__)


class Resumption:
    """Blocks pass through `admit` on their way from the backlog to the processing."""

    def __init__(
        self,
        visit: Visit,
        continuation: Continuation,
        backlog: Backlog,
        measuring: Measuring,
        field_book: FieldBook,
    ) -> None:
        self._visit, self._from_index, self._info = visit, continuation.index_shift, continuation.info
        self._backlog, self._measuring, self._field_book = backlog, measuring, field_book
        self._before: Snapshot | None = None
        self._trial: Pipeline | None = None
        self._fed_index = self._from_index
        self._awaits_fix, self._is_elsewhere = True, False
        self.is_taking_up = True
        self.moved_to: Visit | None = None
        backlog.put_back(
            Span(continuation.segments[0].header.start_index, continuation.segments[-1].end_index)
        )

    def admit(self, block: Block) -> Block | None:
        """None if it has gone back into the backlog, behind samples that belong to a new visit."""
        if block.end_index <= self._from_index:
            return block
        self._end_taking_up()
        if block.visit != self._visit:
            return None if self.conclude(block) else block
        if self.moved_to is not None:
            return replace(block, visit=self.moved_to)
        self._fed_index = block.end_index
        if self._trial is not None:
            self._trial.feed(block)
            if self._trial.has_news and self._judge(self._trial):
                return None
        return block

    def conclude(self, *waiting: Block) -> bool:
        """At the visit's end. True if the backlog has samples again."""
        self._end_taking_up()
        has_moved = self._trial is not None and self._judge(self._trial, *waiting)
        self._trial, self._awaits_fix = None, False
        return has_moved

    def start_over(self, visit: Visit) -> None:
        """Its samples come again with another layout, so both parts are compared afresh."""
        if visit == self._visit and self.moved_to is None:
            self.is_taking_up, self._fed_index = True, self._from_index

    def watch_position(self, fix: Position | None) -> None:
        """The first fix can come during the taking up, or long after the signals have agreed."""
        if fix is not None and self._awaits_fix and self._field_book.stations.current == self._visit:
            marks, self._awaits_fix = self._field_book.marks_of(self._visit), False
            if then := marks.position if marks.position_source == "gps" else None:
                self._is_elsewhere = Geodesic.WGS84.Inverse(*fix[:2], *then[:2])["s12"] > _MOVED_M
        if self._is_elsewhere and not self.is_taking_up and self._measuring.visit == self._visit:
            self._split()

    def _end_taking_up(self) -> None:
        if self.is_taking_up:
            before = self._before = self._measuring.snapshot()
            # The visit's own pipeline names whatever fails.
            self._trial = (
                Pipeline(before.setup, self._info, before.station, failures=Failures()) if before else None
            )
            self.is_taking_up = False

    def _judge(self, trial: Pipeline, *waiting: Block) -> bool:
        before = self._before
        outcome = compare_parts(before.reports, trial.final_reports()) if before else "same"
        tried_s = (self._fed_index - self._from_index) / self._info.sample_rate_hz
        if has_moved := outcome == "moved" or self._is_elsewhere:
            self._split(*waiting)
        elif outcome == "same" or (before and tried_s > max(before.measured_s, _MIN_TRIAL_S)):
            self._trial = None
        return has_moved

    def _split(self, *waiting: Block) -> None:
        self._measuring.end_visit(back_at=self._before)
        self.moved_to = self._field_book.split(self._visit, self._from_index)
        self._trial, self._awaits_fix, self._is_elsewhere = None, False, False
        logger.warning("%s", self.notice)
        self._backlog.put_back(Span(self._from_index, self._fed_index), *waiting)

    @property
    def notice(self) -> str | None:
        if (later := self.moved_to) is None:
            return None
        return (
            f"The sensors have moved since the visit to {self._visit.station} was cut short. It keeps what "
            f"it had, and the samples since the restart are visit {later.number}, to {later.station}."
        )
