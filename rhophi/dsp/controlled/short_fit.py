"""The harmonics of a short record by least squares, with errors from the residual beside each one."""

import math

import numpy as np
import scipy.fft

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.mains import MAINS_HZ
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.short_record import ShortRecord
from rhophi.dsp.controlled.tuning import (
    MAINS_DETUNING,
    MAX_HARMONIC,
    SourceTuning,
    hum_bins,
    overload_offsets_hz,
    sideband_bins,
)
from rhophi.dsp.controlled.windows import CONSTANT_SHARE, HARMLESS_CLIPPED_SHARE, TINY_POWER

_DRIFT_DEGREE = 2  # offset, slope and curvature; a cubic is too like three cycles of the wave
_TAPER_SHARE = 0.1  # at each end: it keeps out hum from ten bins away, and costs 6 % in the error
_PROBE_COUNT = 6
_FLOOR_BINS = np.arange(5, 41)  # from the line, beyond the probes
_STEEPEST_NOISE = 2.0  # an electrode's random walk, whose power falls as the square of the frequency
_HUM_ORDERS = (1, 3, 5, 7)
_PADDING = 16  # of the spectrum in which hum is sought
_LEAK_BINS = 100
_HUM_OVER_FLOOR = 12.0  # noise passes it in one bin of 100,000


class _Fit:
    """Tapered least squares of a drift and of waves, given as complex rows, to every channel."""

    def __init__(self, samples: Floats, waves: Complexes) -> None:
        self.position = (np.arange(samples.shape[1]) + 0.5) / samples.shape[1]
        from_end = np.minimum(self.position, 1 - self.position)
        self._taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPER_SHARE, 1)) ** 2
        drift = np.polynomial.legendre.legvander(2 * self.position - 1, _DRIFT_DEGREE).T
        self._waves, self._design = waves, np.vstack([waves.real, -waves.imag, drift])
        weighted = self._design * self._taper
        self._solver = np.linalg.pinv(weighted @ self._design.T, hermitian=True) @ weighted
        fitted = samples @ self._solver.T
        self.amplitudes = fitted[:, : len(waves)] + 1j * fitted[:, len(waves) : 2 * len(waves)]
        self._residual = samples - fitted @ self._design

    def residual_power(self, padding: int = 1) -> Floats:
        """Channels x bins, as squared peak amplitudes."""
        spectrum = scipy.fft.rfft(self._residual * self._taper, padding * len(self._taper))
        return np.asarray(np.abs(spectrum * 2 / self._taper.sum()) ** 2)

    def noise_beside(self, wave: int, offsets: Floats) -> Complexes:
        """Offsets x channels: the residual so many bins from a wave, scaled to the error of its amplitude."""
        probes = (
            self._waves[wave].conj() * self._taper * np.exp(-2j * np.pi * np.outer(offsets, self.position))
        )
        parts = np.vstack([probes.real, probes.imag])
        parts -= (parts @ self._design.T) @ self._solver  # the fit has taken up some of the noise
        probes = parts[: len(offsets)] + 1j * parts[len(offsets) :]
        own_variance = (self._solver[[wave, len(self._waves) + wave]] ** 2).sum()
        gains = np.sqrt(own_variance / (np.abs(probes) ** 2).sum(axis=1))
        return np.asarray(probes @ self._residual.T * gains[:, None])


def fit_harmonics(record: ShortRecord, tuning: SourceTuning, calibration: Calibration) -> list[Harmonic]:
    """Every harmonic is fitted, even ones too, so that a distorted wave does not count as noise.

    There are too few cycles for a jackknife. Each replica is instead the estimate plus the residual at one
    nearby frequency, on all channels at once, so what the source itself did there cancels in a ratio.
    """
    raw, count = record.stretch.samples, record.stretch.length
    samples = raw - raw[:, :1]  # 0 for a dead channel
    cycles = (tuning.carrier.frequency_hz + record.offset_hz) * record.length_s
    order_count = min(MAX_HARMONIC + 2, int((count - 1) / 2 / cycles))
    fundamental = np.exp(2j * np.pi * cycles * (np.arange(count) + 0.5) / count)
    waves = np.cumprod(np.tile(fundamental, (order_count, 1)), axis=0)
    fit = _Fit(samples, waves)
    power = power_with_hum = fit.residual_power()
    if hum_waves := _hum_waves(fit, record, cycles * np.arange(1, order_count + 1)):
        fit = _Fit(samples, np.vstack([waves, *hum_waves]))
        power = fit.residual_power()
    rotation = calibration.rotation
    clipped = record.stretch.damage_or_zeros().mean(axis=1) > HARMLESS_CLIPPED_SHARE
    dead = np.ptp(raw, axis=1) <= CONSTANT_SHARE * np.abs(raw[:, 0])

    harmonics, modulation = [], _overload(power, fit, record, tuning)
    for order, factors in zip(
        tuning.harmonics.tolist(), calibration.factors(tuning.frequencies_hz).T, strict=True
    ):
        floor, offsets = _floor(power, order * cycles, cycles), _probe_bins(order, cycles, count)
        noise = fit.noise_beside(order - 1, offsets)
        noisiest = (
            (np.abs(noise) ** 2).mean(axis=0) / (np.abs(fit.amplitudes[:, order - 1]) ** 2 + TINY_POWER)
        ).argmax()
        noise *= _reddening(noise[:, noisiest], offsets, order * cycles, floor[noisiest])[:, None]
        noise = _as_cosines_and_sines(noise, offsets) * factors @ rotation.T
        amplitudes = rotation @ (fit.amplitudes[:, order - 1] * factors)
        # A jackknife over one batch more than there are probes has the same freedom. Student's t adds to it.
        spread = math.sqrt((len(noise) + 1) / len(noise) / (len(noise) - 1))
        hum = _hum_power(power_with_hum, floor, record, tuning, order)
        to_fields = rotation**2 * np.abs(factors) ** 2
        harmonics.append(
            Harmonic(
                tuning.carrier,
                order,
                source=0,
                replicas=amplitudes + np.vstack([0 * amplitudes, spread * noise]),
                batch_count=len(noise) + 1,
                window_count=1,
                products=np.outer(amplitudes, amplitudes.conj()) + noise.T @ noise.conj() / len(noise),
                noise_power=to_fields @ floor,
                hum_power=np.full(len(floor), np.inf) if hum is None else to_fields @ hum,
                modulation=modulation,
                clipped=clipped,
                dead=dead,
            )
        )
    return harmonics


def _hum_waves(fit: _Fit, record: ShortRecord, own_bins: Floats) -> list[Complexes]:
    """The mains' strong lines that stand out of the residual, and lie near enough to leak into a harmonic."""
    power, waves = fit.residual_power(_PADDING), []
    for hum_hz in np.outer(MAINS_HZ, _HUM_ORDERS).ravel():
        low, high = (
            round(hum_hz * record.length_s * _PADDING * (1 + side * MAINS_DETUNING)) for side in (-1, 1)
        )
        if high >= power.shape[1] - _PADDING or low < _PADDING:
            continue
        heights = power[:, low : high + 1] / (
            _floor(power[:, ::_PADDING], low / _PADDING)[:, None] + TINY_POWER
        )
        hum_bin = (low + int(heights.max(axis=0).argmax())) / _PADDING
        if heights.max() > _HUM_OVER_FLOOR and 0.7 < np.abs(own_bins - hum_bin).min() < _LEAK_BINS:
            waves.append(np.exp(2j * np.pi * hum_bin * fit.position))
    return waves


def _reddening(noise: Complexes, offsets: Floats, line_bin: float, floor: float) -> Floats:
    """With few cycles most probes lie far above the line, where red noise is weaker. This undoes that."""
    excess = float((np.abs(noise) ** 2).mean() / (floor + TINY_POWER))
    slope = min(math.log(max(excess, 1.0)) / math.log(1 + _FLOOR_BINS.mean() / line_bin), _STEEPEST_NOISE)
    return np.asarray(np.maximum(1 + offsets / line_bin, 1) ** (slope / 2))


def _as_cosines_and_sines(noise: Complexes, offsets: Floats) -> Complexes:
    """The same power, as changes in time: those of a gain then lie along one line, as a jackknife's do."""
    mixed = noise.copy()
    for lower, upper in np.argwhere((offsets[:, None] == -offsets) & (offsets > 0)):
        mixed[[lower, upper]] = np.array([[1, 1], [1j, -1j]]) @ noise[[lower, upper]] / math.sqrt(2)
    return mixed


def _overload(power: Floats, fit: _Fit, record: ShortRecord, tuning: SourceTuning) -> float:
    """The height of the two sidebands that an overload by hum leaves, as a share of the fundamental."""
    bin_hz = 1 / record.length_s
    bins = np.abs(sideband_bins(tuning.carrier, overload_offsets_hz(bin_hz), bin_hz, tuning.passed_hz))
    squares = np.abs(fit.amplitudes[:, 0]) ** 2 + TINY_POWER
    heights = [np.zeros(1)]
    for pair in bins.T:
        floors = np.array([_floor(power, each) for each in pair]).T
        is_line = (power[:, pair] > _HUM_OVER_FLOOR * floors).all(axis=1)
        heights.append(power[:, pair].min(axis=1) * is_line / squares)
    return math.sqrt(np.concatenate(heights).max())


def _probe_bins(order: int, cycles: float, count: int) -> Floats:
    """The nearest bins, counted from this harmonic, that hold no harmonic."""
    offsets = np.outer(np.arange(1, 3 * _PROBE_COUNT), [-1, 1]).ravel()
    bins = order * cycles + offsets
    is_free = _is_between_harmonics(bins, cycles)
    return np.asarray(offsets[is_free & (bins > 0) & (bins < count / 2 - 0.5)][:_PROBE_COUNT], dtype=float)


def _floor(power: Floats, line_bin: float, cycles: float = math.inf) -> Floats:
    """With `cycles`, it leaves out the bins of the harmonics, which the fit has emptied."""
    bins = round(line_bin) + np.concatenate([-_FLOOR_BINS, _FLOOR_BINS])
    bins = bins[(bins > 0) & (bins < power.shape[1]) & _is_between_harmonics(bins, cycles)]
    return np.asarray(np.median(power[:, bins], axis=1) / math.log(2))


def _is_between_harmonics(bins: Floats | Integers, cycles: float) -> Booleans:
    return np.asarray(np.minimum(np.abs(bins) % cycles, cycles - np.abs(bins) % cycles) > 0.6)


def _hum_power(
    power: Floats, floor: Floats, record: ShortRecord, tuning: SourceTuning, order: int
) -> Floats | None:
    """Of mains within a bin of the line, which the probes would not show. None if it cannot be known."""
    bins = hum_bins(
        tuning.carrier,
        order * tuning.carrier.frequency_hz,
        1 / record.length_s,
        tuning.passed_hz,
        reach_bins=1.0,
    )
    if bins is None:
        return None
    hum = power[:, np.minimum(np.array(bins, dtype=int), power.shape[1] - 1)].max(axis=1, initial=0.0)
    return np.where(hum > _HUM_OVER_FLOOR * floor, hum - floor, 0.0)
