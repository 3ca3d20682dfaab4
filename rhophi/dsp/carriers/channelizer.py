"""Narrowband filtering of many carriers at once, by fast convolution (overlap-save)."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.stream import Block
from rhophi.dsp.carriers.compiled.filter_bank import PHASES, CompiledFilterBank
from rhophi.dsp.carriers.compiled.library import compiled
from rhophi.dsp.carriers.filter_bank import BankTuning, Filtered, NumpyFilterBank
from rhophi.dsp.carriers.frames import FRAME_LENGTH, BasebandFrame, filter_gain
from rhophi.dsp.common.raw_faults import find_cell_faults

MIN_BASEBAND_RATE_HZ = 1000.0
MAX_DELAY_S = 0.005  # what the margin holds besides the filter
_MARGIN = 20  # baseband samples discarded at each end of a transform
_COPY_LENGTH = 1 << 14  # of interleaved samples, so many stay in the cache from channel to channel
_BINS = FRAME_LENGTH + 2 * _MARGIN


class Channelizer:
    """Cuts the stream into overlapping windows for the filter bank."""

    def __init__(
        self,
        sample_rate_hz: float,
        carriers_hz: Floats,
        calibrate: Callable[[Floats], Complexes],
        rotation: Floats,
        clip_levels: Floats,
        to_axes: Complexes | None = None,
    ) -> None:
        """`calibrate` gives channels x frequencies. It is applied bin by bin, so delays are exact.

        `to_axes` takes the place of `rotation` where there is crosstalk, with a matrix for each carrier.
        """
        self._decimation = scipy.fft.prev_fast_len(int(sample_rate_hz // MIN_BASEBAND_RATE_HZ), real=True)
        self.baseband_rate_hz = sample_rate_hz / self._decimation
        self.hop = FRAME_LENGTH * self._decimation
        self.fft_length = _BINS * self._decimation
        self._cycles_per_sample = carriers_hz / sample_rate_hz
        self._clip_levels = clip_levels
        self._to_axes = None if to_axes is None else to_axes.astype(np.complex64)
        self._rotation = None if np.allclose(rotation, np.eye(len(rotation))) else rotation.astype(np.float32)

        centre_bins = np.round(self._cycles_per_sample * self.fft_length).astype(int)
        bins = centre_bins[:, None] + np.round(np.fft.fftfreq(_BINS) * _BINS).astype(int)
        inside = np.clip(bins, 1, self.fft_length // 2 - 1)
        gain = filter_gain(_BINS) * (bins == inside) * 2 / self._decimation
        factors = calibrate(inside.ravel() * sample_rate_hz / self.fft_length)
        filters = factors.reshape(-1, *bins.shape) * gain
        between_bins = self._cycles_per_sample - centre_bins / self.fft_length
        kept_samples = np.arange(_MARGIN, _MARGIN + FRAME_LENGTH) * self._decimation
        fine_tuning = np.exp(-2j * np.pi * np.outer(between_bins, kept_samples))
        self._bank = _filter_bank(BankTuning(self.fft_length, bins, filters, fine_tuning), clip_levels)

        capacity = self.fft_length + (self._bank.frames_per_call - 1) * self.hop
        self._buffer = np.zeros((len(clip_levels), capacity), dtype=np.float32)
        self._buffer_start = 0
        self._filled = 0

    def frames(self, block: Block) -> Iterator[BasebandFrame]:
        """Frames from the block's first rows, maybe several at a time. A gap discards the unfinished one."""
        if block.start_index != self._buffer_start + self._filled:
            yield from self.flush()
            self._buffer_start, self._filled = block.start_index, 0
        rows, capacity = self._buffer.shape
        taken = 0
        while taken < block.length:
            count = min(block.length - taken, capacity - self._filled, _COPY_LENGTH)
            self._buffer[:, self._filled : self._filled + count] = block.samples[:rows, taken : taken + count]
            self._filled += count
            taken += count
            if self._filled == capacity:
                yield from self.flush()

    def flush(self) -> list[BasebandFrame]:
        """The frames that are complete but still waiting for others."""
        if self._filled < self.fft_length:
            return []
        offsets = range(0, self._filled - self.fft_length + 1, self.hop)
        # The oscillator's phase comes from the sample index, so no error builds up over days.
        cycles = [self._cycles_per_sample * (self._buffer_start + offset) % 1 for offset in offsets]
        filtered = self._bank.filter(self._buffer[:, : self._filled], np.exp(-2j * np.pi * np.array(cycles)))
        frames = [self._frame(offset, each) for offset, each in zip(offsets, filtered, strict=True)]
        used = len(offsets) * self.hop
        for row in self._buffer:  # all at once, numpy would copy through a temporary
            row[: self._filled - used] = row[used : self._filled]
        self._buffer_start += used
        self._filled -= used
        return frames

    def _frame(self, window_offset: int, filtered: Filtered) -> BasebandFrame:
        first, baseband, faults = window_offset + _MARGIN * self._decimation, filtered.baseband, None
        if filtered.may_have_faults:
            raw = self._buffer[:, first : first + self.hop]
            faults = find_cell_faults(raw, self._clip_levels, self._decimation)
        if self._to_axes is not None:
            baseband = np.matmul(self._to_axes, baseband, out=np.empty_like(baseband))
        elif self._rotation is not None:
            rows = np.ascontiguousarray(baseband.transpose(1, 2, 0))
            turned = self._rotation @ rows.reshape(len(rows), -1).view(np.float32)
            baseband = turned.view(np.complex64).reshape(rows.shape).transpose(2, 0, 1)
        return BasebandFrame(self._buffer_start + first, baseband, faults)


def _filter_bank(tuning: BankTuning, clip_levels: Floats) -> CompiledFilterBank | NumpyFilterBank:
    if (library := compiled()) and tuning.fft_length % PHASES == 0:
        return CompiledFilterBank(library, tuning, clip_levels)
    return NumpyFilterBank(tuning)
