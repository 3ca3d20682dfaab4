"""The raw inputs as they arrive: each one's peak, and its latest waveform."""

from collections import deque
from typing import Any

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.reading import finite_or_none
from rhophi.core.stream import Block, StreamInfo

# Of full scale. Below, the card's own noise counts; above, resistive ground or a sferic leaves no room.
GOOD_LEVELS = (0.03, 0.3)

_PEAK_S = 1.0
_WAVEFORM_S = 0.04  # two cycles of the mains
_COLUMNS = 160


class Levels:
    """`feed` and `meters` may be called from two threads."""

    def __init__(self, info: StreamInfo) -> None:
        self.info = info
        self._length = _COLUMNS * max(1, round(_WAVEFORM_S * info.sample_rate_hz / _COLUMNS))
        self._peaks: deque[tuple[int, Floats]] = deque()
        self._latest: tuple[Floats, Floats] = np.zeros(0), np.zeros((info.input_count, 0))

    @property
    def waveform_s(self) -> float:
        return self._length / self.info.sample_rate_hz

    def feed(self, block: Block) -> None:
        self._peaks.append((block.end_index, np.fmax.reduce(np.abs(block.samples), axis=1, initial=0.0)))
        while self._peaks[0][0] <= block.end_index - _PEAK_S * self.info.sample_rate_hz:
            self._peaks.popleft()
        samples = np.hstack([self._latest[1], block.samples[:, -self._length :]])[:, -self._length :]
        self._latest = np.max([peaks for _, peaks in self._peaks], axis=0), samples

    def meters(self) -> list[dict[str, Any]]:
        """One for each input, once there are samples."""
        peaks, samples = self._latest
        return [
            {"peak": finite_or_none(peak)} | self._waveform(np.nan_to_num(own, posinf=0, neginf=0))
            for peak, own in zip(peaks, samples, strict=False)
        ]

    def _waveform(self, samples: Floats) -> dict[str, list[int]]:
        """Each column's lowest and highest sample, so that no spike is missed, in percent of the span."""
        per_column, span = self._length // _COLUMNS, np.ptp(samples) if len(samples) else 0
        percent = 100 * (samples - samples.min()) / span if span else np.full(len(samples), 50)
        columns = percent[: len(samples) // per_column * per_column].reshape(-1, per_column).astype(int)
        return {"lows": columns.min(axis=1).tolist(), "highs": columns.max(axis=1).tolist()}
