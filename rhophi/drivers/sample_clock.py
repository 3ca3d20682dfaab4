"""Sample indexes for a live input, with gaps where the clock shows that samples went missing."""

import logging
import math
from collections import deque
from dataclasses import replace

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block

_LATE_S = 0.15
_PATIENCE_S = 1.0  # buffered samples catch up with the clock within this time; after a loss none do
_GAIN_S = 0.1
# Where the clock is the only guard, the limit follows the jitter of the last blocks. A driver that hands over
# buffers of length P delays blocks evenly between 0 and P, so twice their upper quartile is 1.5 P.
_JITTER_BLOCKS, _MIN_JITTER_BLOCKS = 300, 30
_MIN_LATE_S = 0.025  # Windows may wake a thread a whole tick of 16 ms late, block after block
_SHARP_PATIENCE_S = 3.0  # a busy computer can stay that little behind for longer
_MAX_HELD_S = 15.0
_MAX_RATE_ERROR = 1e-3
_SETTLING_S, _LOG_RATE_EVERY_S = 10.0, 600.0

logger = logging.getLogger(__name__)


class SampleClock:
    """Drivers' overflow flags miss some losses, so the count is also compared with a steady clock.

    Every sample after a loss is late. Late blocks are therefore held until one arrives on time. If none does,
    the loss lies somewhere among them, even within one, and they are all handed on as spliced.
    """

    def __init__(self, sample_rate_hz: float, anchor_unix_s: float, *, is_only_guard: bool = False) -> None:
        """`is_only_guard` is for a driver with no overflow flag, and no sound server to shift its delay."""
        self._delays_s: deque[float] = deque(maxlen=_JITTER_BLOCKS if is_only_guard else 0)
        self._rate_hz = sample_rate_hz
        self._anchor_unix_s = anchor_unix_s
        self._last_arrival_s = anchor_unix_s
        self._next_index = 0
        self._usual_lag_s = 0.0
        self._held: list[Block] = []
        self._has_overflowed = self._is_interrupted = False
        self._least_delay_s = self._delay_to_beat_s = math.inf
        self._verdict_due_s, self._late_s = 0.0, _LATE_S
        self._rate_mark: tuple[float, float] | None = None  # signal time and usual lag
        self._rate_due_s = _SETTLING_S

    @property
    def is_in_doubt(self) -> bool:
        return bool(self._held)

    def place(
        self, samples: Floats, arrival_unix_s: float, *, skipped: int = 0, overflow: bool = False
    ) -> list[Block]:
        """The blocks whose place is now known. `skipped` samples are known to be lost just before these."""
        length_s = samples.shape[1] / self._rate_hz
        stalled = arrival_unix_s - self._last_arrival_s > _PATIENCE_S + length_s
        self._last_arrival_s = arrival_unix_s
        self._next_index += skipped
        lag_s = arrival_unix_s - self._anchor_unix_s - self._next_index / self._rate_hz - length_s
        # The usual lag follows a slow converter upwards, but no faster than a crystal can be wrong.
        self._usual_lag_s = min(lag_s, self._usual_lag_s + _MAX_RATE_ERROR * length_s)
        delay_s = lag_s - self._usual_lag_s
        if self._is_interrupted:
            self._skip(delay_s)
            delay_s, self._is_interrupted = 0.0, False
        if not self._held or stalled:
            self._least_delay_s = self._delay_to_beat_s = math.inf
        if delay_s < self._delay_to_beat_s:
            patience_s = _PATIENCE_S if delay_s > _LATE_S else _SHARP_PATIENCE_S
            self._verdict_due_s, self._delay_to_beat_s = arrival_unix_s + patience_s, delay_s - _GAIN_S
        self._least_delay_s = min(self._least_delay_s, delay_s)
        self._has_overflowed |= overflow
        self._held.append(Block(self._next_index, samples))
        self._next_index += samples.shape[1]
        if len(self._held) == 1:  # one entry for a spell of late blocks, which may yet be a loss
            self._late_s = self._limit_s()
            self._delays_s.append(delay_s)
        return self._settle(arrival_unix_s, is_late=delay_s > self._late_s)

    def interrupt(self) -> list[Block]:
        """The stream has broken off: the blocks still in doubt. A gap precedes the next one."""
        self._is_interrupted = True
        return self._release_as_spliced()

    def _limit_s(self) -> float:
        if len(self._delays_s) < _MIN_JITTER_BLOCKS:
            return _LATE_S
        upper_quartile_s = sorted(self._delays_s)[3 * len(self._delays_s) // 4]
        return min(_LATE_S, max(_MIN_LATE_S, 2 * upper_quartile_s))

    def _settle(self, arrival_unix_s: float, *, is_late: bool) -> list[Block]:
        held_s = (self._next_index - self._held[0].start_index) / self._rate_hz
        if is_late and arrival_unix_s < self._verdict_due_s and held_s < _MAX_HELD_S:
            return []
        if is_late or self._has_overflowed:
            self._skip(self._least_delay_s)
            return self._release_as_spliced()
        self._log_rate()
        sound, self._held = self._held, []
        return sound

    def _release_as_spliced(self) -> list[Block]:
        held, self._held, self._has_overflowed = self._held, [], False
        return [replace(block, fault="spliced") for block in held]

    def _skip(self, lost_s: float) -> None:
        self._next_index += max(1, round(lost_s * self._rate_hz))
        self._rate_mark, self._rate_due_s = None, self._next_index / self._rate_hz + _SETTLING_S

    def _log_rate(self) -> None:
        signal_s = self._next_index / self._rate_hz
        if signal_s < self._rate_due_s:
            return
        self._rate_due_s = signal_s + _LOG_RATE_EVERY_S
        if self._rate_mark is None:
            self._rate_mark = signal_s, self._usual_lag_s
            return
        error = (self._rate_mark[1] - self._usual_lag_s) / (signal_s - self._rate_mark[0])
        rate_hz = self._rate_hz * (1 + error)
        logger.info("by the computer's clock, the card runs at %.1f Hz (%+.0f ppm)", rate_hz, 1e6 * error)
