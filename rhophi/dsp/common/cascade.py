"""The decimation cascade: each level runs at a quarter of the rate of the one above."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from rhophi.core.arrays import Floats

DECIMATION = 4
PASSBAND = 0.25  # of the new rate; below it the gain is 1 and aliases are 100 dB down

_TAP_COUNT = 56
_KAISER_BETA = 10.5
_ROW_LENGTH = 64

DELAY = (_TAP_COUNT - DECIMATION) // 2  # input samples before the four that the first output stands for
CENTRE_DELAY = (_TAP_COUNT - 1) / 2  # input samples up to the moment of the first output


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples of one level."""

    samples: Floats  # channels x samples
    damage: Floats | None = None  # the share of each sample that was made up; None when nothing was

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])

    def cut(self, start: int, end: int | None = None) -> "Stretch":
        damage = None if self.damage is None else self.damage[:, start:end]
        is_damaged = damage is not None and damage.max(initial=0) > 0
        return Stretch(self.samples[:, start:end], damage if is_damaged else None)

    def damage_or_zeros(self) -> Floats:
        return np.zeros(self.samples.shape, np.float32) if self.damage is None else self.damage


def join(*stretches: Stretch) -> Stretch:
    samples = np.concatenate([each.samples for each in stretches], axis=1)
    if all(each.damage is None for each in stretches):
        return Stretch(samples)
    return Stretch(samples, np.concatenate([each.damage_or_zeros() for each in stretches], axis=1))


def no_samples(channel_count: int) -> Stretch:
    return Stretch(np.empty((channel_count, 0), np.float32))


def slowest_level(top_hz: float, sample_rate_hz: float) -> int:
    """The last level whose passband reaches this frequency."""
    return max(0, math.floor(math.log(PASSBAND * sample_rate_hz / top_hz, DECIMATION)))


def _filter_matrix() -> Floats:
    """Two rows of input times this give one row of output: a matrix product is the fastest FIR in numpy."""
    taps = np.sinc((np.arange(_TAP_COUNT) - (_TAP_COUNT - 1) / 2) / DECIMATION)
    taps *= np.kaiser(_TAP_COUNT, _KAISER_BETA)
    matrix = np.zeros((2 * _ROW_LENGTH, _ROW_LENGTH // DECIMATION))
    for number, column in enumerate(matrix.T):
        column[number * DECIMATION :][:_TAP_COUNT] = taps / taps.sum()
    return matrix


_FILTER = _filter_matrix()
_MEAN_OF_FOUR = np.full(DECIMATION, 1 / DECIMATION, np.float32)


class Decimator:
    """One step of the cascade. It has no start-up transient; after a gap, make a new one."""

    def __init__(self, channel_count: int) -> None:
        self._unused = no_samples(channel_count)

    def feed(self, stretch: Stretch) -> Stretch:
        """The samples must be finite. They are filtered in their own precision."""
        unused, length = self._unused, self._unused.length + stretch.length
        count = max(0, (length - _TAP_COUNT) // DECIMATION + 1)
        tail = join(unused, stretch.cut(max(0, stretch.length - _TAP_COUNT)))
        self._unused = tail.cut(tail.length - (length - count * DECIMATION))

        # Channel by channel, so that the samples stay in the processor's cache.
        rows = np.zeros((length // _ROW_LENGTH + 2, _ROW_LENGTH), tail.samples.dtype)
        matrix, samples = _FILTER.astype(rows.dtype), np.empty((len(stretch.samples), count), rows.dtype)
        for channel, (old, new) in enumerate(zip(unused.samples, stretch.samples, strict=True)):
            np.concatenate([old, new], out=rows.ravel()[:length])
            filtered = rows[:-1] @ matrix[:_ROW_LENGTH]
            filtered += rows[1:] @ matrix[_ROW_LENGTH:]
            samples[channel] = filtered.ravel()[:count]
        if unused.damage is None and stretch.damage is None:
            return Stretch(samples)
        damage = np.zeros(samples.shape, np.float32)
        for shares, old, new in zip(damage, unused.damage_or_zeros(), stretch.damage_or_zeros(), strict=True):
            if max(old.max(initial=0), new.max(initial=0)) > 0:
                centred = np.append(old, new)[DELAY:][: count * DECIMATION]
                shares[:] = centred.reshape(count, DECIMATION) @ _MEAN_OF_FOUR
        return Stretch(samples, damage)


S_co = TypeVar("S_co", bound=Stretch, covariant=True)


class Stage(Protocol[S_co]):
    """What is done to a level's samples before they are used and decimated, such as a repair."""

    def feed(self, stretch: Stretch) -> Iterable[S_co]: ...

    def finish(self) -> Iterable[S_co]:
        """The samples that it still holds back."""


class Unchanged:
    def feed(self, stretch: Stretch) -> list[Stretch]:
        return [stretch]

    def finish(self) -> list[Stretch]:
        return []


class Cascade(Generic[S_co]):
    """Has one stage for each level, and yields what the stages hand on, with the level's number."""

    def __init__(self, stages: Sequence[Stage[S_co]], channel_count: int) -> None:
        self._stages, self._channel_count = stages, channel_count
        self._decimators = [Decimator(channel_count) for _ in stages[1:]]

    def feed(self, stretch: Stretch, level: int = 0) -> Iterator[tuple[int, S_co]]:
        if stretch.length:
            yield from self._hand_down(level, self._stages[level].feed(stretch))

    def finish(self, level_count: int | None = None) -> Iterator[tuple[int, S_co]]:
        """Use up the waiting samples before a gap, on all levels or the fastest. Their filters restart."""
        for level, stage in enumerate(self._stages[:level_count]):
            yield from self._hand_down(level, stage.finish())
        self._decimators[:level_count] = [
            Decimator(self._channel_count) for _ in self._decimators[:level_count]
        ]

    def fork(self, stages: Sequence[Stage[S_co]]) -> Self:
        """A copy that goes on independently, with these copies of the stages."""
        twin = copy.copy(self)
        twin._stages, twin._decimators = stages, list(map(copy.copy, self._decimators))
        return twin

    def _hand_down(self, level: int, stretches: Iterable[S_co]) -> Iterator[tuple[int, S_co]]:
        for stretch in stretches:
            yield level, stretch
            if level < len(self._decimators):
                yield from self.feed(self._decimators[level].feed(stretch), level + 1)


def plain_cascade(level_count: int, channel_count: int) -> Cascade[Stretch]:
    return Cascade([Unchanged()] * level_count, channel_count)
