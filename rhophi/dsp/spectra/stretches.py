"""A bounded choice of stretches, spread evenly over a stream of any length."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block
from rhophi.dsp.common.raw_faults import is_missing, peaks_of_rows
from rhophi.dsp.common.runs import find_runs, in_any


def usable_runs(block: Block) -> list[Block]:
    """A sample without a value, in any channel, becomes a gap."""
    if not is_missing(peaks_of_rows(block.samples)).any():
        return [block]
    starts, ends = find_runs(~in_any(is_missing(block.samples)))
    first = block.start_index
    return [block.between(first + int(a), first + int(b)) for a, b in zip(starts, ends, strict=True)]


class Stretches:
    """Takes one in every `period` samples. When it has too many, half go and the period doubles."""

    def __init__(self, length: int, period: int, max_count: int, min_length: int) -> None:
        self._length, self._period = length, max(period, length)
        self._max_count, self._min_length = max_count, min_length
        self._kept: list[Floats] = []
        self._parts: list[Floats] = []
        self._filled = self._to_skip = 0

    def feed(self, samples: Floats) -> None:
        while samples.shape[1] > self._to_skip:
            part = samples[:, self._to_skip :][:, : self._length - self._filled]
            samples, self._to_skip = samples[:, self._to_skip + part.shape[1] :], 0
            self._parts.append(part.astype(np.float64))
            self._filled += part.shape[1]
            if self._filled == self._length:
                self.interrupt()
        self._to_skip -= samples.shape[1]

    def interrupt(self) -> None:
        """End the stretch under way, as a gap does."""
        if ended := self._under_way():
            self._kept += ended
            if len(self._kept) > self._max_count:
                self._kept, self._period = self._kept[::2], 2 * self._period
            self._to_skip = self._period - self._length
        self._parts, self._filled = [], 0

    def records(self) -> list[Floats]:
        return self._kept + self._under_way()

    def _under_way(self) -> list[Floats]:
        if self._filled < self._min_length:
            return []
        record = np.concatenate(self._parts, axis=1)
        return [] if is_missing(record).any() else [record]
