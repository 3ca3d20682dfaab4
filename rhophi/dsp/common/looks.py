"""Short excerpts of a stream, for tests that would cost too much on every sample."""

from collections.abc import Callable, Iterator

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.dsp.common.raw_faults import is_missing


class Looks:
    """After so many looks, `period_after` gives the samples from the last one's start to the next one's."""

    def __init__(self, channel_count: int, length: int, period_after: Callable[[int], int]) -> None:
        self._look, self._period_after = np.empty((channel_count, length)), period_after
        self._filled = self._to_skip = self.count = 0

    def feed(self, samples: Floats) -> Iterator[Floats]:
        """Those that these samples complete, with zeros for missing values."""
        length = self._look.shape[1]
        while samples.shape[1] > self._to_skip:
            part = samples[:, self._to_skip :][:, : length - self._filled]
            samples, self._to_skip = samples[:, self._to_skip + part.shape[1] :], 0
            self._look[:, self._filled : self._filled + part.shape[1]] = part
            self._filled += part.shape[1]
            if self._filled == length:
                self.count += 1
                self._filled, self._to_skip = 0, max(0, self._period_after(self.count) - length)
                yield np.where(is_missing(self._look), 0.0, self._look)
        self._to_skip -= samples.shape[1]
