"""Which gaps restart the cascade, and which its slower levels can bridge."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block

SHORT_GAP_LENGTH = 16  # a few frames of a serial link
_MAX_SHORT_SHARE = 0.05
_MAX_LONG_SHARE = 0.25  # of the samples since the last restart. Bridging more would gain no period
_RECENT_LENGTH = 64
_MAX_JUMP = 5.0  # in ranges of the earlier samples; more means that the device started afresh


class Gaps:
    def __init__(self, channel_count: int) -> None:
        self._recent: Floats = np.empty((channel_count, 0), np.float32)
        self._extremes: Floats = self._recent  # since the last restart
        self._end_index: int | None = None
        self._short_count = 0  # samples that were bridged
        self._long_allowance = 0.0
        self.sample_count = 0  # of those that came

    def before(self, block: Block) -> int | None:
        """How many samples to bridge before this block, mostly none. None when the cascade must restart."""
        length = 0 if self._end_index is None else block.start_index - self._end_index
        is_short = length <= SHORT_GAP_LENGTH
        allowed = (
            _MAX_SHORT_SHARE * self.sample_count - self._short_count if is_short else self._long_allowance
        )
        restarts = length != 0 and (
            not 0 < length <= allowed
            or self._jumps(block.samples[:, 0], self._recent if is_short else self._extremes)
        )
        self._end_index = block.end_index
        self._remember(block, afresh=restarts)
        if restarts:
            return None
        self._short_count += length * is_short
        self._long_allowance -= length * (not is_short)
        return length

    def _remember(self, block: Block, *, afresh: bool) -> None:
        # Every 64th sample is enough for a range, and the same ones however the stream is cut.
        some = block.samples[:, -self.sample_count % _RECENT_LENGTH :: _RECENT_LENGTH]
        if (some := some if afresh else np.hstack([self._extremes, some])).size:
            some = np.stack([np.fmin.reduce(some, axis=1), np.fmax.reduce(some, axis=1)], axis=1)
        self._extremes = some
        self._recent = np.hstack([self._recent, block.samples[:, -_RECENT_LENGTH:]])[:, -_RECENT_LENGTH:]
        self._long_allowance = self._long_allowance * (not afresh) + _MAX_LONG_SHARE * block.length
        self.sample_count += block.length

    def _jumps(self, first: Floats, earlier: Floats) -> bool:
        with np.errstate(invalid="ignore", over="ignore"):
            ranges = np.ptp(np.hstack([earlier, self._recent]), axis=1)
            return bool(np.any(np.abs(first - self._recent[:, -1]) > _MAX_JUMP * ranges))
