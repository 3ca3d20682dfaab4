"""The thread that takes captured blocks through the pipeline, and decides when reports are made."""

import logging
import time

from rhophi.core.stream import Block
from rhophi.daemon.backlog import Backlog, Span
from rhophi.daemon.broadcast import Broadcast
from rhophi.daemon.field_book import FieldBook
from rhophi.daemon.resumption import Resumption
from rhophi.survey.measuring import Measuring

_MIN_REPORT_INTERVAL_S = 0.1  # of wall time; it only matters in a fast replay
_NOTICE_S = 20.0

logger = logging.getLogger(__name__)


class Processing:
    def __init__(
        self,
        measuring: Measuring,
        backlog: Backlog,
        broadcast: Broadcast,
        field_book: FieldBook,
        resumption: Resumption | None,
        sample_rate_hz: float,
    ) -> None:
        self._measuring, self._backlog, self._broadcast = measuring, backlog, broadcast
        self._field_book, self._resumption, self._rate_hz = field_book, resumption, sample_rate_hz
        self._news_due_s = self._paired_due_s = 0.0
        self._told_samples = 0
        self._fed_again_until: int | None = None
        self._told: tuple[float, str] | None = None  # until when it is shown, and the words

    @property
    def is_taking_up(self) -> bool:
        """A part of the recorded samples would give poorer results than those that are stored."""
        is_resuming = self._resumption is not None and self._resumption.is_taking_up
        return is_resuming or self._fed_again_until is not None

    @property
    def notice(self) -> str | None:
        """For any thread. It takes nothing from the readings."""
        if behind_s := self._backlog.samples_on_disk / self._rate_hz:
            return f"processing is {behind_s:.0f} s behind, and is making that up from the raw samples"
        told = self._told
        return told[1] if told and time.monotonic() < told[0] else None

    @property
    def problem(self) -> str | None:
        """For any thread."""
        visit = self._measuring.visit or self._field_book.stations.last
        if not (skipped_s := self._backlog.skipped.get(visit, 0) / self._rate_hz):
            return None
        return (
            f"processing fell behind and skipped {skipped_s:.3g} s of signal, which no raw samples can "
            "make up; close other programs, and record with --out"
        )

    def take_turn(self, block: Block | None, *, is_drained: bool) -> None:
        measuring = self._measuring
        if not self.is_taking_up:
            self._correct_clock()
        if block is not None and block.end_index >= (self._fed_again_until or 0):
            self._fed_again_until = None
        if block is not None and (block := self._resumption.admit(block) if self._resumption else block):
            self._feed(block)
        elif is_drained and self._field_book.stations.current != measuring.visit:
            self.end_visit()  # no block will come to end it
        if self.is_taking_up:
            return
        self._start_over_if_outdated()
        if is_due := time.monotonic() >= self._paired_due_s:
            self._paired_due_s = time.monotonic() + _MIN_REPORT_INTERVAL_S
        measuring.deliver_paired(fresh=is_due)
        self._tell_what_was_made_up()

    def end_visit(self) -> None:
        """This can put samples back into the backlog, if they turn out to be another visit's."""
        if self._backlog.is_empty and not (self._resumption and self._resumption.conclude()):
            self._correct_clock()
            self._fed_again_until = None
            if not self._start_over_if_outdated():
                self._measuring.end_visit()

    def _feed(self, block: Block) -> None:
        measuring, gap_count = self._measuring, self._measuring.gap_count
        measuring.feed(block)
        self._broadcast.follow(measuring.visit)
        if self.is_taking_up:
            return
        if measuring.gap_count > gap_count:
            logger.warning("%s", measuring.last_gap)
        if time.monotonic() >= self._news_due_s and measuring.deliver_news():
            self._news_due_s = time.monotonic() + _MIN_REPORT_INTERVAL_S

    def _start_over_if_outdated(self) -> bool:
        """With a new layout, the latest visit is made again from its raw samples. Others keep a flag."""
        if not self._field_book.outdated:
            return False
        visit, current = self._field_book.outdated.popleft(), self._measuring.visit
        if (visit == current or self._backlog.has_raw_samples) and (fed := self._measuring.start_over(visit)):
            self._backlog.put_back(Span(fed.start, fed.stop))
            self._fed_again_until = fed.stop
            if self._resumption is not None:
                self._resumption.start_over(visit)
            return True
        if visit in self._measuring.verdicts or visit.number < min(
            (each.number for each in self._measuring.verdicts), default=0
        ):
            self._tell(
                f"visit {visit.number} to {visit.station} is flagged old_layout until it is reprocessed"
            )
        return False

    def _tell(self, text: str) -> None:
        self._told = time.monotonic() + _NOTICE_S, text
        logger.warning("%s", text)

    def _correct_clock(self) -> None:
        while self._field_book.retimed:
            self._measuring.correct_clock(self._field_book.retimed.popleft())

    def _tell_what_was_made_up(self) -> None:
        count = self._backlog.made_up_samples - self._told_samples
        if count and not self._backlog.samples_on_disk:
            self._told_samples += count
            self._tell(
                f"processing fell behind; {count / self._rate_hz:.3g} s were made up from the raw samples"
            )
