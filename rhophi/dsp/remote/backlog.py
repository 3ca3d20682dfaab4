"""Samples that wait for the other site's, in bounded memory."""

from collections import deque

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.dsp.common.raw_faults import is_missing
from rhophi.dsp.remote.sites import SiteStream

_MAX_STRETCHES = 1000


class Unbroken:
    """Consecutive samples of one visit."""

    def __init__(self, site: SiteStream, start_index: int, samples: Floats) -> None:
        self.site = site
        self.start_index = self.end_index = start_index
        self._store = np.empty((len(samples), 0), samples.dtype)
        self._store_index = start_index
        self.append(samples)

    @property
    def length(self) -> int:
        return self.end_index - self.start_index

    def append(self, samples: Floats) -> None:
        count = samples.shape[1]
        if self.end_index + count - self._store_index > self._store.shape[1]:
            held = self._store[:, self.start_index - self._store_index : self.end_index - self._store_index]
            self._store = np.empty((len(samples), (self.length + count) * 3 // 2), self._store.dtype)
            self._store[:, : self.length], self._store_index = held, self.start_index
        place = self.end_index - self._store_index
        self._store[:, place : place + count] = np.where(is_missing(samples), np.nan, samples)
        self.end_index += count

    def take(self, start_index: int, end_index: int) -> Floats:
        """A copy, with NaN beyond the ends."""
        taken = np.full((len(self._store), end_index - start_index), np.nan, self._store.dtype)
        first, last = max(start_index, self.start_index), min(end_index, self.end_index)
        if first < last:
            held = self._store[:, first - self._store_index : last - self._store_index]
            taken[:, first - start_index : last - start_index] = held
        return taken

    def forget_before(self, index: int) -> None:
        self.start_index = min(max(self.start_index, index), self.end_index)


class Backlog:
    def __init__(self) -> None:
        self.stretches: deque[Unbroken] = deque()

    def add(self, site: SiteStream, start_index: int, samples: Floats) -> None:
        last = self.stretches[-1] if self.stretches else None
        if last is not None and last.site is site and last.end_index == start_index:
            last.append(samples)
        else:
            self.stretches.append(Unbroken(site, start_index, samples))

    def excess(self, max_length: int) -> int:
        return sum(each.length for each in self.stretches) - max_length

    def shrink_to(self, max_length: int) -> None:
        """The oldest samples go."""
        while len(self.stretches) > _MAX_STRETCHES:
            self.stretches.popleft()
        while (excess := self.excess(max_length)) > 0:
            oldest = self.stretches[0]
            if oldest.length <= excess:
                self.stretches.popleft()
            else:
                oldest.forget_before(oldest.start_index + excess)
