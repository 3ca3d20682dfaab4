"""Sample indexes for runs of scans, with a gap wherever the device or the clock shows a loss."""

import logging
from dataclasses import dataclass

from rhophi.core.stream import Block
from rhophi.drivers.serial.framer import MAX_WITHHELD_SCANS, ScanRun

_LATE_S = 0.15
_PATIENCE_S = 1.0  # buffered scans catch up within this time; lost ones never do
_MAX_RATE_ERROR = 0.03  # these boards run on RC oscillators, resonators and program loops
_COUNTER_SLACK_S = 5.0  # a counter that jumps further ahead of the clock has been reset

logger = logging.getLogger(__name__)


class StampedTimeline:
    """For a device whose positions are its own time. Index 0 is the first scan."""

    def __init__(self, first_position: int) -> None:
        self._origin = first_position
        self._next_index = 0

    def place(self, runs: list[ScanRun], arrival_unix_s: float) -> list[Block]:
        blocks = []
        for run in runs:
            index = (run.position or 0) - self._origin
            if index < self._next_index:
                logger.warning("the device's clock went back; times from here on are late by that step")
                self._origin -= self._next_index + 1 - index
                index = self._next_index + 1
            blocks.append(Block(index, run.samples))
            self._next_index = blocks[-1].end_index
        return blocks

    def interrupt(self) -> list[Block]:
        return []


@dataclass(frozen=True)
class _Held:
    block: Block
    lag_s: float  # of the arrival that brought it
    after_loss: bool
    is_counted: bool  # the counter gives the loss before it, apart from whole turns


class ClockedTimeline:
    """For a device with a counter that wraps, or none. Index 0 is the first scan.

    Scans that arrive late are held until it is clear whether they were only buffered, so that a gap is put
    where the loss was and not where it was noticed.
    """

    def __init__(self, sample_rate_hz: float, modulus: int | None) -> None:
        self._rate_hz, self._modulus = sample_rate_hz, modulus
        self._next_index = 0
        self._next_position: int | None = None
        self._usual_lag_s: float | None = None
        self._is_interrupted = False
        self._held: list[_Held] = []
        self._held_since_s = 0.0

    def place(self, runs: list[ScanRun], arrival_unix_s: float) -> list[Block]:
        """The blocks whose place is now certain."""
        if not runs:
            return []
        if not self._held:
            self._held_since_s = arrival_unix_s
        placed = [self._follow_on(run, arrival_unix_s) for run in runs]
        lag_s = arrival_unix_s - self._next_index / self._rate_hz
        self._held += [_Held(block, lag_s, after_loss, counted) for block, after_loss, counted in placed]
        if self._usual_lag_s is None:
            self._usual_lag_s = lag_s
        is_late = lag_s - self._usual_lag_s > _LATE_S
        return [] if is_late and arrival_unix_s - self._held_since_s < _PATIENCE_S else self._release()

    def interrupt(self) -> list[Block]:
        """The connection has ended: all blocks still in doubt."""
        self._next_position, self._is_interrupted = None, True
        return self._release() if self._held else []

    def _follow_on(self, run: ScanRun, arrival_unix_s: float) -> tuple[Block, bool, bool]:
        """The block at its earliest possible index, whether a loss precedes it, and if that is counted."""
        skipped, is_counted = int(run.after_damage or self._is_interrupted), False
        if self._modulus and run.position is not None:
            if self._next_position is not None:
                jump = (run.position - self._next_position) % self._modulus or skipped * self._modulus
                lag_s = arrival_unix_s - self._next_index / self._rate_hz
                away_s = 0.0 if self._usual_lag_s is None else max(0.0, lag_s - self._usual_lag_s)
                is_counted = jump / self._rate_hz < away_s + _COUNTER_SLACK_S
                skipped = jump if is_counted else 1
            self._next_position = run.position + run.samples.shape[1]
        block = Block(self._next_index + skipped, run.samples)
        self._next_index, self._is_interrupted = block.end_index, False
        return block, skipped > 0, is_counted

    def _release(self) -> list[Block]:
        held, self._held = self._held, []
        usual_lag_s = self._usual_lag_s or 0.0
        losses = [number for number, each in enumerate(held) if each.after_loss]
        first = losses[0] if losses else 0
        lag_s = min(each.lag_s for each in held[first:])
        delay_s = lag_s - usual_lag_s
        step = self._modulus if self._modulus and all(each.is_counted for each in held[first:]) else 1
        lost = step * max(0, round(delay_s * self._rate_hz / step)) if losses or delay_s > _LATE_S else 0
        safe_index = self._after_hidden_loss(held, lag_s) if lost and not losses else 0
        length_s = sum(each.block.length for each in held) / self._rate_hz
        self._next_index += lost
        self._usual_lag_s = lag_s - lost / self._rate_hz
        if delay_s <= _LATE_S:
            self._usual_lag_s = min(self._usual_lag_s, usual_lag_s + _MAX_RATE_ERROR * length_s)
        return [
            Block(
                each.block.start_index + (lost if number >= first else 0),
                each.block.samples,
                fault="spliced" if each.block.start_index < safe_index else None,
            )
            for number, each in enumerate(held)
        ]

    def _after_hidden_loss(self, held: list[_Held], least_lag_s: float) -> int:
        """The first index sure to follow an unmarked loss, which may lie among late or withheld scans."""
        caught_up = next(each for each in held if each.lag_s <= least_lag_s + _LATE_S)
        backlog_left = round((caught_up.lag_s - least_lag_s) * self._rate_hz)
        return max(caught_up.block.end_index + backlog_left, caught_up.block.start_index + MAX_WITHHELD_SCANS)
