"""Which gaps restart the cascade, and which are short enough for its slower levels to bridge."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block
from rhophi.dsp.common.cascade import Stretch

_MAX_BRIDGED_LENGTH = 16  # a few frames of a serial link
_MAX_BRIDGED_SHARE = 0.05
_RECENT_LENGTH = 64
_MAX_JUMP = 5.0  # in ranges of the recent samples; more means that the device started afresh


class Gaps:
    def __init__(self, channel_count: int) -> None:
        self._recent: Floats = np.empty((channel_count, 0), np.float32)
        self._end_index: int | None = None
        self._bridged_count = 0
        self.sample_count = 0  # of those that came

    def before(self, block: Block) -> Stretch | None:
        """The missing samples before this block, mostly none. None when the cascade must restart."""
        length = 0 if self._end_index is None else block.start_index - self._end_index
        allowed = min(_MAX_BRIDGED_LENGTH, _MAX_BRIDGED_SHARE * self.sample_count - self._bridged_count)
        restarts = length != 0 and (not 0 < length <= allowed or self._jumps(block.samples[:, 0]))
        self._end_index = block.end_index
        self.sample_count += block.length
        self._recent = np.hstack([self._recent, block.samples[:, -_RECENT_LENGTH:]])[:, -_RECENT_LENGTH:]
        if restarts:
            return None
        self._bridged_count += length
        return Stretch(np.full((len(block.samples), length), np.nan, block.samples.dtype))

    def _jumps(self, first: Floats) -> bool:
        with np.errstate(invalid="ignore", over="ignore"):
            return bool(
                np.any(np.abs(first - self._recent[:, -1]) > _MAX_JUMP * np.ptp(self._recent, axis=1))
            )
