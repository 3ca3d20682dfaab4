"""Gain, phase and delay between inputs, from one signal on all of them: noise, tones or a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.corrections import InputCurve
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.bench import EDGE_MARGIN, band_starts, bench_taper, driven_bins

_MIN_WINDOWS = 16
_MIN_COHERENCE = 0.98  # noise on one input alone then biases the gain by 1 % at most
_DELAY_OVERSAMPLING = 16
_MAX_DELAY_SHARE = 1 / 32  # of a window
_WIDE_SPAN = 1.2  # in a narrower band, phase and delay are one thing
_MAX_CLIPPED_SHARE = 1e-4
_MAX_GAIN_SPREAD = 1.5
_MAX_PHASE_DEG = 25.0  # left after the delay and the polarity


@dataclass(frozen=True)
class InputMatch:
    """One input over the reference. Gain and phase are medians; the curve has them by frequency."""

    curve: InputCurve
    gain: float
    phase_deg: float  # what the delay leaves
    coherence: float


class CommonSignal:
    """Cross-spectra of the given inputs with the first of them."""

    def __init__(self, info: StreamInfo, input_rows: Sequence[int], clip_levels: Floats) -> None:
        self._info, self._rows, self._clip_levels = info, list(input_rows), clip_levels
        self._taper = bench_taper(info.sample_rate_hz)
        self._length = len(self._taper)
        self._powers = np.zeros((len(input_rows), self._length // 2 + 1))
        self._cross = np.zeros(self._powers.shape, dtype=complex)
        self._pending = Block(0, np.empty((len(input_rows), 0)))
        self._clipped = np.zeros(len(input_rows))
        self._sample_count = self._window_count = 0

    def feed(self, block: Block) -> None:
        samples = block.samples[self._rows].astype(float)
        self._clipped += (np.abs(samples) >= self._clip_levels[:, None]).sum(axis=1)
        self._sample_count += block.length
        if block.start_index == self._pending.end_index:
            samples = np.concatenate([self._pending.samples, samples], axis=1)
        used, hop = 0, self._length // 4  # closely, so that a sweep has the same weight everywhere
        if samples.shape[1] >= self._length:
            windows = sliding_window_view(samples, self._length, axis=1)[:, ::hop]
            used = windows.shape[1] * hop
            spectra = scipy.fft.rfft(windows[:, np.isfinite(windows).all(axis=(0, 2))] * self._taper)
            self._powers += (np.abs(spectra) ** 2).sum(axis=1)
            self._cross += (spectra * spectra[0].conj()).sum(axis=1)
            self._window_count += spectra.shape[1]
        self._pending = Block(block.end_index - samples.shape[1] + used, samples[:, used:])

    def matches(self) -> list[InputMatch]:
        """For each input but the first."""
        if self._window_count < 4 * _MIN_WINDOWS:
            needed_s = (_MIN_WINDOWS + 1) * self._length / self._info.sample_rate_hz
            raise RhophiError(f"that is too little signal to calibrate; give at least {needed_s:.2g} s")
        for row, count in zip(self._rows, self._clipped, strict=True):
            if count > _MAX_CLIPPED_SHARE * self._sample_count:
                raise RhophiError(f"input {row + 1} is clipped; turn the signal down and calibrate again")
        return [self._match(n) for n in range(1, len(self._rows))]

    def _match(self, n: int) -> InputMatch:
        number, reference = self._rows[n] + 1, self._rows[0] + 1
        frequency_hz = np.fft.rfftfreq(self._length, 1 / self._info.sample_rate_hz)
        powers = self._powers[[0, n]] + 1e-300
        coherence = (np.abs(self._cross[n]) / np.sqrt(powers[0]) / np.sqrt(powers[1])) ** 2
        good = (coherence > _MIN_COHERENCE) & driven_bins(powers[0])
        if not good.any():
            raise RhophiError(
                f"inputs {reference} and {number} do not carry the same signal; feed one signal to all "
                "inputs, at least 20 dB above their noise"
            )
        known_s = self._info.delay_s_of(number - 1) - self._info.delay_s_of(reference - 1)
        cross = self._cross[n] * np.exp(2j * np.pi * frequency_hz * known_s)
        delay_s = self._delay_s(np.where(good, np.exp(1j * np.angle(cross)), 0))
        points_hz, values = _band_means(frequency_hz[good], cross[good], powers[:, good], delay_s)
        if points_hz[-1] > _WIDE_SPAN * points_hz[0]:
            delay_s -= np.polyfit(points_hz, np.unwrap(np.angle(values)), 1, w=np.sqrt(points_hz))[0] / (
                2 * np.pi
            )
        else:
            delay_s -= np.angle((values**2).sum()) / (4 * np.pi * points_hz.mean())
        delay_s = float(f"{delay_s:.6g}")
        points_hz, values = _band_means(frequency_hz[good], cross[good], powers[:, good], delay_s)
        gain, phase_rad = float(np.median(np.abs(values))), float(np.angle((values / np.abs(values)).sum()))
        _check_is_one_signal(values, reference, number)

        ends_hz = frequency_hz[good][0] / EDGE_MARGIN, frequency_hz[good][-1] * EDGE_MARGIN
        points_hz, values = np.r_[ends_hz[0], points_hz, ends_hz[1]], np.r_[values[0], values, values[-1]]
        points = list(zip(points_hz, np.abs(values), np.angle(values, deg=True), strict=True))
        curve = InputCurve(input=number, delay_s=delay_s, driver_delay_s=known_s, points=points)
        return InputMatch(curve, gain, float(np.degrees(phase_rad)), float(np.median(coherence[good])))

    def _delay_s(self, phasors: Complexes) -> float:
        """The shortest of the best-fitting delays, in either polarity. A few tones fit many delays."""
        length = _DELAY_OVERSAMPLING * self._length
        fit = scipy.fft.irfft(phasors, length)
        reach = round(_MAX_DELAY_SHARE * length)
        lags = np.arange(-reach, reach + 1)
        size = np.abs(fit[lags])
        peaks = (size >= np.abs(fit[lags - 1])) & (size >= np.abs(fit[lags + 1])) & (size > 0.97 * size.max())
        lags = lags[peaks | (size == size.max())]
        # Where a delay explains it as well, an input is not taken to be reversed.
        lag = min(lags, key=lambda lag: abs(lag) * (1 if fit[lag] > 0 else 8))
        return float(lag / _DELAY_OVERSAMPLING / self._info.sample_rate_hz)


def _band_means(
    frequency_hz: Floats, cross: Complexes, powers: Floats, delay_s: float
) -> tuple[Floats, Complexes]:
    """The response less the delay. The ratio of powers is unbiased when both inputs have the same noise."""
    starts = band_starts(frequency_hz)
    reference, own, moment = np.add.reduceat(np.vstack([powers, powers[0] * frequency_hz]), starts, axis=1)
    summed = np.add.reduceat(cross * np.exp(2j * np.pi * frequency_hz * delay_s), starts)
    return moment / reference, np.sqrt(own / reference) * np.exp(1j * np.angle(summed))


def _check_is_one_signal(values: Complexes, reference: int, number: int) -> None:
    """Refuse E and H from the field: they are coherent too, but their ratio is the ground's."""
    low, high = np.percentile(np.abs(values), [20, 80])
    phase_deg = np.median(np.abs(np.angle(values**2, deg=True))) / 2
    if high > _MAX_GAIN_SPREAD * low or phase_deg > _MAX_PHASE_DEG:
        raise RhophiError(
            f"inputs {reference} and {number} differ too much to be one signal on one card; unplug the "
            "sensors and feed the card directly, or for a benchmark give --rho-a and --phase-deg"
        )
