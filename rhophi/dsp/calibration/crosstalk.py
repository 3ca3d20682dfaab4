"""Crosstalk between a card's inputs, from a signal that is fed to one input at a time."""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.corrections import MAX_LEAK, LeakCurve
from rhophi.core.stream import Block
from rhophi.dsp.calibration.bench import EDGE_MARGIN, FIRST_BIN, band_starts, bench_taper, driven_bins

_HOPS = 4  # in a window; closely, so that a sweep has the same weight everywhere
_GUARD_HOPS = 2  # on each side, in which the signal must be on the same input, so that no window sees it move
_INDEPENDENT_SHARE = 0.5  # of the windows, and of neighbouring bins, under this taper
_MIN_WINDOWS = 16 * _HOPS
_DOMINANCE = 10.0  # of the driven input's power over any other's
_WEAKEST_DRIVE = 1e-3  # of the strongest input's power; less is that input's own noise
_MAX_LEAK_STD = 2e-4  # with H 30 times E, this is about 1 % of rho_a
_HELD_BELOW = 10.0  # where only the window's length ends the curve, its last value holds for a decade more
_NO_LEAK = 1e-12  # a curve cannot hold 0


class Leak(NamedTuple):
    curve: LeakCurve
    std: float  # the largest of any point


class DrivenInputs:
    """Cross-spectra of every input with the one that carries the signal just then."""

    def __init__(self, sample_rate_hz: float, input_rows: Sequence[int], clip_levels: Floats) -> None:
        self._rows, self._clip_levels = list(input_rows), clip_levels
        self._taper = bench_taper(sample_rate_hz)
        self._frequency_hz = np.fft.rfftfreq(len(self._taper), 1 / sample_rate_hz)
        count = len(input_rows)
        self._powers = np.zeros((count, count, len(self._frequency_hz)))  # driven x heard x bins
        self._cross = np.zeros(self._powers.shape, dtype=complex)
        self._window_counts, self._clipped_counts = np.zeros((2, count), dtype=int)
        self._pending = Block(0, np.empty((count, 0)))

    def feed(self, block: Block) -> None:
        samples, hop = block.samples[self._rows].astype(float), len(self._taper) // _HOPS
        if block.start_index == self._pending.end_index:
            samples = np.concatenate([self._pending.samples, samples], axis=1)
        span, hop_count = _HOPS + 2 * _GUARD_HOPS, samples.shape[1] // hop
        used = max(0, hop_count - span + 1) * hop
        self._pending = Block(block.end_index - samples.shape[1] + used, samples[:, used:])
        if not used:
            return
        hops = np.nan_to_num(samples[:, : hop_count * hop], nan=0, posinf=0, neginf=0).reshape(
            len(samples), -1, hop
        )
        powers = hops.var(axis=2)
        second, first = np.sort(powers, axis=0)[-2:]
        drivers = sliding_window_view(np.where(first > _DOMINANCE * second, powers.argmax(axis=0), -1), span)
        is_clipped = (np.abs(hops).max(axis=2) >= self._clip_levels[:, None]).any(axis=0)
        is_clipped = sliding_window_view(is_clipped, span).any(axis=1)
        windows = sliding_window_view(hops.reshape(len(hops), -1), len(self._taper), axis=1)[:, ::hop]
        for driven in range(len(self._rows)):
            is_own = (drivers == driven).all(axis=1)
            spectra = scipy.fft.rfft(
                windows[:, np.flatnonzero(is_own & ~is_clipped) + _GUARD_HOPS] * self._taper
            )
            self._powers[driven] += (np.abs(spectra) ** 2).sum(axis=1)
            self._cross[driven] += (spectra * spectra[driven].conj()).sum(axis=1)
            self._window_counts[driven] += spectra.shape[1]
            self._clipped_counts[driven] += (is_own & is_clipped).sum()

    def interrupt(self) -> None:
        """The next block is of another stream."""
        self._pending = Block(0, self._pending.samples[:, :0])

    def leaks(self) -> list[Leak]:
        """From each input into each other."""
        drives = np.einsum("iib->i", self._powers) / np.maximum(self._window_counts, 1)
        for n, row in enumerate(self._rows):
            if self._clipped_counts[n] > self._window_counts[n]:
                raise RhophiError(f"input {row + 1} is clipped; turn the signal down and calibrate again")
            if self._window_counts[n] < _MIN_WINDOWS or drives[n] < _WEAKEST_DRIVE * drives.max():
                needed_s = (_MIN_WINDOWS / _HOPS + 2) / self._frequency_hz[1]
                raise RhophiError(
                    f"input {row + 1} never carries the signal alone; unplug the sensors, and feed it to "
                    f"each input in turn for at least {needed_s:.2g} s"
                )
        return [self._leak(driven, heard) for driven, heard in permutations(range(len(self._rows)), 2)]

    def _leak(self, driven: int, heard: int) -> Leak:
        """Least squares in each band. The driven input is so strong that its own noise biases nothing."""
        source, target = self._rows[driven] + 1, self._rows[heard] + 1
        bins = np.flatnonzero(driven_bins(self._powers[driven, driven]))
        frequency_hz, own = self._frequency_hz[bins], self._powers[driven, driven, bins]
        cross, starts = self._cross[driven, heard, bins], band_starts(frequency_hz)
        noise = np.maximum(self._powers[driven, heard, bins] - np.abs(cross) ** 2 / own, 0)
        power, moment, spread = np.add.reduceat([own, own * frequency_hz, own * noise], starts, axis=1)
        values = np.add.reduceat(cross, starts) / power
        stds = np.sqrt(spread / (2 * _INDEPENDENT_SHARE**2 * self._window_counts[driven])) / power
        is_precise = stds < _MAX_LEAK_STD
        if not is_precise.any():
            raise RhophiError(
                f"input {target} is too noisy to show its crosstalk from input {source}; turn the signal "
                "up, end the idle inputs in resistors, or listen longer"
            )
        points_hz, values = (moment / power)[is_precise], values[is_precise]
        if np.abs(values).max() > MAX_LEAK:
            raise RhophiError(
                f"input {target} shows over {MAX_LEAK:.0%} of input {source}, which is no crosstalk; unplug "
                "the sensors and any splitter"
            )
        bands_hz = np.split(frequency_hz, starts[1:])
        lowest, highest = np.flatnonzero(is_precise)[[0, -1]]
        reach = _HELD_BELOW if bins[starts[lowest]] == FIRST_BIN else EDGE_MARGIN
        points_hz = np.r_[bands_hz[lowest][0] / reach, points_hz, bands_hz[highest][-1] * EDGE_MARGIN]
        values = np.r_[values[0], values, values[-1]]
        points = np.column_stack(
            [points_hz, np.maximum(np.abs(values), _NO_LEAK), np.angle(values, deg=True)]
        )
        curve = LeakCurve(from_input=source, to_input=target, points=points.tolist())
        return Leak(curve, float(stds[is_precise].max()))
