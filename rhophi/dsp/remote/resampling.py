"""The remote site's samples at the moments of the local ones."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.remote.backlog import Unbroken

TOP_CENTRE = 0.3  # of the slower rate: a band centred here ends where the interpolation stops being exact

_HALF_TAPS = 16  # at the slower rate
_KAISER_BETA = 10.0
_DEGREE = 6
_CHUNK = 2048  # samples at a time, to stay in the processor's cache


@dataclass(frozen=True)
class ClockShift:
    """By how many local samples the remote stamps are ahead of the local ones, against the local index."""

    index: float
    shift: float
    drift: float = 0.0
    shift_std: float = 0.0
    drift_std: float = 0.0

    def at(self, index: float) -> float:
        return self.shift + self.drift * (index - self.index)

    def along(self, start_index: int, length: int) -> Floats:
        return np.asarray(self.at(start_index) + self.drift * np.arange(length))


class RemoteView:
    """An unbroken stretch of remote samples, addressed by where their stamps fall among the local indexes."""

    def __init__(self, stretch: Unbroken, local: StreamInfo) -> None:
        self.stretch = stretch
        remote = stretch.site.info
        self._step = remote.sample_rate_hz / local.sample_rate_hz
        self.anchor_index = (remote.anchor_ns - local.anchor_ns) / 1e9 * local.sample_rate_hz
        self.margin = (_HALF_TAPS + 2) * max(1.0, 1 / self._step)  # what the interpolation needs on each side

    @property
    def first(self) -> float:
        return self.anchor_index + self.stretch.start_index / self._step + self.margin

    @property
    def last(self) -> float:
        return self.anchor_index + self.stretch.end_index / self._step - self.margin

    def forget_before(self, index: float) -> None:
        self.stretch.forget_before(math.floor((index - self.margin - self.anchor_index) * self._step))

    def roughly(self, start: float, length: int) -> tuple[Floats, float]:
        """From near `start`, and where exactly. At equal rates this needs no arithmetic."""
        if self._step != 1:
            return self.at(0, start + np.zeros(length)), start
        first = round(start - self.anchor_index)
        return self.stretch.take(first, first + length), first + self.anchor_index

    def as_recorded(self, start: float, end: float) -> Block:
        """The remote's own samples between these local indexes. Interpolation would round off a flat top."""
        first, last = (round((each - self.anchor_index) * self._step) for each in (start, end))
        return Block(first, self.stretch.take(first, last))

    def at(self, start_index: int, shifts: Floats) -> Floats:
        """Farrow's interpolator: a windowed sinc whose taps are polynomials in the fraction of a sample."""
        positions = (start_index - self.anchor_index + np.arange(len(shifts)) + shifts) * self._step
        filters = _filters(max(1.0, self._step))
        half, whole = filters.shape[1] // 2, np.floor(positions).astype(np.int64)
        samples = self.stretch.take(int(whole.min()) - half + 1, int(whole.max()) + half + 1)
        fraction, places = 2 * (positions - whole) - 1, whole - whole.min()
        resampled = np.empty((len(samples), len(positions)), samples.dtype)
        windows = sliding_window_view(samples.astype(float), 2 * half, axis=1)
        for start in range(0, len(positions), _CHUNK):
            chunk = slice(start, start + _CHUNK)
            taps = np.vander(fraction[chunk], _DEGREE + 1) @ filters
            for row, window in zip(resampled, windows, strict=True):
                row[chunk] = np.einsum("st,st->s", window[places[chunk]], taps)
        return resampled


@lru_cache(maxsize=4)
def _filters(widening: float) -> Floats:
    """Powers of the fraction, the highest first, x taps. Wider for a faster remote, which would alias."""
    half = math.ceil(_HALF_TAPS * widening)
    fractions = np.cos(np.linspace(0, np.pi, 64))
    distance = np.arange(1 - half, half + 1) - (fractions[:, None] + 1) / 2
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / half) ** 2, 0)))
    taps = np.sinc(distance / widening) * window
    # Each set sums to one, or a fluxgate's offset would come out as a tone.
    return np.asarray(np.polyfit(fractions, taps / taps.sum(axis=1, keepdims=True), _DEGREE))
