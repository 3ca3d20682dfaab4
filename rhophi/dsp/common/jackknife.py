"""The jackknife over blocks of time, and the tests that rest on its scatter.

Replicas run along the first axis: the estimate from all blocks, then the same with each block left out.
"""

import math

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.matrices import Values

SETTLED_BATCHES = 4.5  # with fewer blocks a reading is flagged as settling

_MAX_PIECES = 24
_FALSE_ALARM_RATE = 1e-4
_MIN_BATCHES_FOR_DRIFT = 10
_DRIFT_SIGNIFICANCE = 2.5
_DRIFT_SHARE = 0.0025  # as from a step of 1 % half-way through


def leave_one_out(blocks: Values) -> Values:
    """The replicas of a sum over the first axis."""
    total = blocks.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - blocks])


def effective_count(weights: Floats) -> Floats:
    """How many equal blocks the unequal ones along the last axis are worth: (sum w)^2 / sum w^2."""
    return np.asarray(weights.sum(axis=-1) ** 2 / np.maximum((weights**2).sum(axis=-1), 1e-300))


def jackknife_variance(replicas: Values, block_count: float | Floats) -> Floats:
    """(n - 1) / n * sum |replica - estimate|^2."""
    scatter = (np.abs(replicas[1:] - replicas[0]) ** 2).sum(axis=0)
    return np.asarray(scatter * (1 - 1 / np.maximum(block_count, 1.0)))


def jackknife_std(replicas: Values, block_count: float | Floats) -> Floats:
    """For a complex value, the error of each of its parts."""
    return np.sqrt(jackknife_variance(replicas, block_count) / (2 if np.iscomplexobj(replicas) else 1))


def student_std(replicas: Complexes) -> Floats:
    """The jackknife of three or more equal blocks about its mean, with the variance of Student's t."""
    count = len(replicas) - 1
    centred = np.concatenate([replicas[1:].mean(axis=0, keepdims=True), replicas[1:]])
    return jackknife_std(centred, count) * math.sqrt((count - 1) / (count - 2))


def significance(block_count: float) -> float:
    """The distance from zero, in stated errors, that noise alone rarely passes (a complex Student's t)."""
    freedom = 2 * (block_count - 1)
    return math.sqrt(freedom * (_FALSE_ALARM_RATE ** (-2 / freedom) - 1))


def drifts(replicas: Complexes, size: float | Floats, block_count: float | Floats) -> Booleans:
    """A cumulative-sum test for a change during the visit, against the scatter from block to block."""
    influence = replicas[1:] - replicas[1:].mean(axis=0)
    excursion = np.abs(influence.cumsum(axis=0)).max(axis=0)
    scatter = np.sqrt((np.abs(influence[1:] - influence[:-1]) ** 2).sum(axis=0) / 2)
    limit = np.maximum(_DRIFT_SIGNIFICANCE * scatter, _DRIFT_SHARE * size)
    return np.asarray((excursion > limit) & (block_count >= _MIN_BATCHES_FOR_DRIFT))


class Pieces:
    """Sums over blocks of equal length. When there are too many, pairs are added and the length doubles."""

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
        return leave_one_out(np.array(self.sums))
