"""Cascade decimation: each level runs at a quarter of the rate of the one above."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rhophi.core.arrays import Floats

DECIMATION = 4
PASSBAND = 0.25  # of the new rate; below it the gain is 1 and aliases are 100 dB down

_TAP_COUNT = 56
_KAISER_BETA = 10.5
_ROW_LENGTH = 64


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples of one level."""

    samples: Floats  # channels x samples
    damage: Floats | None = None  # the share of each sample that was made up; None when nothing was

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])

    def cut(self, start: int, end: int | None = None) -> Self:
        damage = None if self.damage is None else self.damage[:, start:end]
        return type(self)(self.samples[:, start:end], damage if damage is not None and damage.any() else None)

    def damage_or_zeros(self) -> Floats:
        return np.zeros(self.samples.shape, np.float32) if self.damage is None else self.damage


def join(*stretches: Stretch) -> Stretch:
    samples = np.concatenate([each.samples for each in stretches], axis=1)
    if all(each.damage is None for each in stretches):
        return Stretch(samples)
    return Stretch(samples, np.concatenate([each.damage_or_zeros() for each in stretches], axis=1))


def no_samples(channel_count: int) -> Stretch:
    return Stretch(np.empty((channel_count, 0), np.float32))


def _filter_matrix() -> Floats:
    """Two rows of input times this give one row of output: a matrix product is the fastest FIR in numpy."""
    taps = np.sinc((np.arange(_TAP_COUNT) - (_TAP_COUNT - 1) / 2) / DECIMATION)
    taps *= np.kaiser(_TAP_COUNT, _KAISER_BETA)
    matrix = np.zeros((2 * _ROW_LENGTH, _ROW_LENGTH // DECIMATION))
    for number, column in enumerate(matrix.T):
        column[number * DECIMATION :][:_TAP_COUNT] = taps / taps.sum()
    return matrix


_FILTER = _filter_matrix()


class Decimator:
    """One step of the cascade. It has no start-up transient; after a gap, make a new one."""

    def __init__(self, channel_count: int) -> None:
        self._unused = no_samples(channel_count)

    def feed(self, stretch: Stretch) -> Stretch:
        """The samples must be finite. They are filtered in their own precision."""
        channel_count, length = len(stretch.samples), self._unused.length + stretch.length
        padding = Stretch(np.zeros((channel_count, 2 * _ROW_LENGTH - length % _ROW_LENGTH), np.float32))
        held = join(self._unused, stretch, padding)
        count = max(0, (length - _TAP_COUNT) // DECIMATION + 1)
        self._unused = held.cut(count * DECIMATION, length)

        rows = held.samples.reshape(channel_count, -1, _ROW_LENGTH)
        matrix = _FILTER.astype(rows.dtype, copy=False)
        filtered = rows[:, :-1] @ matrix[:_ROW_LENGTH]
        filtered += rows[:, 1:] @ matrix[_ROW_LENGTH:]
        samples = filtered.reshape(channel_count, -1)[:, :count].astype(np.float64)
        if held.damage is None:
            return Stretch(samples)
        centred = held.damage[:, (_TAP_COUNT - DECIMATION) // 2 :][:, : count * DECIMATION]
        damage = np.add.reduce([centred[:, phase::DECIMATION] for phase in range(DECIMATION)])
        return Stretch(samples, damage / DECIMATION)
