"""Sums kept in a bounded number of consecutive pieces, and the jackknife over them."""

import numpy as np

from rhophi.core.arrays import Complexes, Floats

_MAX_PIECES = 24


class Pieces:
    """Pieces stay equally long: when there are too many, pairs are added and the length doubles."""

    def __init__(self, first_length: int) -> None:
        self.length = first_length
        self.count = 0  # of the terms in all pieces
        self.sums: tuple[Floats, ...] = ()

    @property
    def room(self) -> int:
        """How many terms the next `add` may hold."""
        return self.length - self.count % self.length

    def add(self, total: Floats, count: int) -> None:
        if self.count % self.length:
            self.sums = (*self.sums[:-1], self.sums[-1] + total)
        else:
            self.sums += (total,)
        self.count += count
        if self.count == _MAX_PIECES * self.length:
            self.sums = tuple(a + b for a, b in zip(self.sums[::2], self.sums[1::2], strict=True))
            self.length *= 2

    def totals(self) -> Floats:
        """The sum of all pieces, followed by the sums that leave out one piece each."""
        total = np.sum(self.sums, axis=0)
        return np.array([total, *(total - each for each in self.sums)])


def jackknife_std(estimates: Complexes) -> Floats:
    """Of the real part, from the estimates made of `Pieces.totals`. It needs three pieces."""
    count = len(estimates) - 1
    scatter = (np.abs(estimates[1:] - estimates[1:].mean(axis=0)) ** 2).sum(axis=0) * (count - 1) / count
    # A scatter taken from few pieces is itself uncertain: this is the variance of Student's t.
    return np.asarray(np.sqrt(scatter / 2 * (count - 1) / (count - 2)))
