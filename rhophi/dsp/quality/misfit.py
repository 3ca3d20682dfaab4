"""Does the misfit look like noise? Tests on the residual E - ZH, for any method that has a steady source.

Noise is added to the signal and owes nothing to it. A loose contact, a moving coil and an overloaded
amplifier multiply the signal instead. They bias Z, and show as a Z that changes more than noise allows.
"""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.jackknife import SETTLED_BATCHES
from rhophi.dsp.common.matrices import Values, squared_magnitude

# As shares of |Z|. A value is wrong from 2.5 %. A gain that is low for four fifths of the time is biased by
# twice its scatter, and a block that averages several changes hides more than half of that scatter.
HARMLESS_SCATTER = 0.005
# Soft saturation and a swaying coil lower the gain by twice the height of their line; clipping by once.
HARMLESS_MODULATION = 0.008
# Of a gain that changes in any way, as an rms. A sway or two levels that lower it by 2.5 % give more.
HARMLESS_FLUTTER = 0.015

_BIAS_PER_CHANGE = 2.0  # as for a gain that is low for four fifths of the time
_HARMLESS_DOUBT = 0.02
_FALSE_ALARM_RATE = 5e-4  # of each test
_JOINED_BLOCKS = (1, 4)  # a slow change stands out more in longer blocks
_PREDICTION_MARGIN = 1.3  # in variance, for noise that is neither white nor steady
_FLOOR_REACH = 32  # bins to each side of a line
_FLUTTER_SIGMAS = 2.8  # of a complex sum, which passes it with a chance of exp(-2.8^2)
_FLUTTER_LENGTHS = (8, 32, 128)  # of the means of the gain, in samples
_LOPSIDED = 0.2
_DIRECTIONS = 8  # in effect, in the complex plane
_MAX_UNPAIRED = 0.08  # of the power of all lines
_STRONG_LINE = 12.0  # times the floor
_MIN_PAIRING = 0.45  # of the mean power of a modulation's two sidebands: the weaker one, and their product


def excess_scatter(replicas: Complexes, noise_variance: Floats, block_count: Floats) -> Floats:
    """The rms change of a value from block to block that noise does not explain; 0 if it is not significant.

    `replicas` are the jackknife's, along the first axis. `noise_variance` is the mean of |error|^2 that the
    noise predicts for the whole estimate. The two variances' ratio is then chi-square over its freedom.
    """
    influences, excess = replicas[1:] - replicas[0], np.zeros(replicas.shape[1:])
    for length in _JOINED_BLOCKS:
        joined = np.add.reduceat(influences, np.arange(0, len(influences), length))
        count = np.maximum(block_count / length, 2.0)
        variance, freedom = squared_magnitude(joined).sum(axis=0), 2 * (count - 1)
        # Leaving a block out moves the estimate by its departure over n - 1, not n.
        variance *= (1 - 1 / np.maximum(block_count, 2.0)) ** 2 / (1 - 1 / count)
        limit = _PREDICTION_MARGIN * noise_variance * chdtri(freedom, _FALSE_ALARM_RATE) / freedom
        is_significant = (variance > limit) & (block_count / length >= SETTLED_BATCHES)
        excess = np.maximum(excess, np.where(is_significant, (variance - noise_variance) * count, 0.0))
    return np.asarray(np.sqrt(excess))


def block_scatter(std: float, value: complex, block_count: float) -> float:
    """The rms change from block to block, noise and all, that a jackknife's error stands for; as a share."""
    return math.sqrt(2 * block_count) * std / abs(value)


def shared_doubt(change: float) -> float:
    """For the other frequencies on channels whose gain changed by this rms; 0 if that is harmless."""
    doubt = _BIAS_PER_CHANGE * change
    return doubt if doubt > _HARMLESS_DOUBT else 0.0


def modulation_depth(power: Floats, paired: Complexes, spectrum_count: Floats) -> Floats:
    """The height of the strongest periodic change of the gain, as a share of it; 0 if none is significant.

    G is the spectrum of (E - ZH) H* / (Z |H|^2), in the FFT's order along the last axis. `power` is the mean
    of |G(f)|^2 over `spectrum_count` spectra, and `paired` that of G(f) G(-f). A changing gain puts a line at
    both f and -f, with phases that add up to a constant. Noise gives no line, and a foreign tone only one.
    """
    reach = power.shape[-1] // 4  # beyond it lie the slopes of the filter
    both, weaker = (power + _mirrored(power)) / 2, np.minimum(power, _mirrored(power))
    # The power of the gain along the one direction in which it changes most.
    along, count = both + np.abs(paired), np.maximum(spectrum_count, 1.0)[..., None]
    floor = _floor(along) / (1 + 0.5 / np.sqrt(count))  # taking the largest direction lifts the median
    limit = floor * chdtri(2 * count, _FALSE_ALARM_RATE / (reach * _DIRECTIONS)) / (2 * count)
    is_line = (along > limit) & (np.minimum(np.abs(paired), weaker) > _MIN_PAIRING * both)
    heights = np.where(is_line, both - floor, 0.0)[..., 1:reach].clip(0)
    # Mains harmonics can lie evenly on both sides of a plain carrier, but they are seldom of equal size.
    # So either all lines together must be paired within their noise, or one strong line very closely.
    across, excess = both - np.abs(paired) - floor, both - floor
    unpaired = (across - 2 * floor / np.sqrt(count) - _MAX_UNPAIRED * excess) * (along > limit)
    is_exact = (excess > _STRONG_LINE * floor) & (across < _MAX_UNPAIRED / 4 * excess)
    heights *= is_exact[..., 1:reach] | (unpaired[..., 1:reach].sum(axis=-1, keepdims=True) < 0)
    # A line between two bins is shared by them.
    return np.asarray(np.sqrt((heights[..., 1:] + heights[..., :-1]).max(axis=-1)))


class GainSpectra:
    """The changes of several sources' gains, summed over stretches of a multiple of 128 samples."""

    def __init__(self, source_count: int, length: int) -> None:
        self._power, self._residual_power = np.zeros((2, source_count, length))
        self._paired = np.zeros((source_count, length), dtype=complex)
        self._squares = np.zeros((len(_FLUTTER_LENGTHS), source_count), dtype=complex)
        self._squares_variance = np.zeros(self._squares.shape)
        self._weight, self._squared_weight = np.zeros((2, source_count))
        self._verdict: Floats | None = np.zeros(source_count)

    def add(self, residual: Complexes, reference: Complexes, weights: Floats) -> None:
        """Sources x samples: E - ZH and a clean copy of the source, scaled so that sum(ZH copy*) is 1."""
        gain = _without_slope(residual * reference.conj(), reference)
        spectrum = scipy.fft.fft(gain)
        self._power += weights[:, None] * squared_magnitude(spectrum)
        self._paired += weights[:, None] * (spectrum * _mirrored(spectrum))
        scales = weights * squared_magnitude(reference).mean(axis=1)
        self._residual_power += scales[:, None] * squared_magnitude(scipy.fft.fft(residual))
        for scale, length in enumerate(_FLUTTER_LENGTHS):
            gain = gain.reshape(len(gain), residual.shape[1] // length, -1)
            gain = gain @ np.ones(gain.shape[2], gain.dtype)
            squares = np.square(gain) * (weights[:, None] * gain.shape[1])
            self._squares[scale] += squares.sum(axis=1)
            self._squares_variance[scale] += np.vecdot(squares, squares).real
        self._weight += weights
        self._squared_weight += weights**2
        self._verdict = None

    def harmful_change(self) -> Floats:
        """For each source, as a share of |Z|; 0 where the gain is steady, or steady enough."""
        if self._verdict is None:
            total, count = self._weight[:, None] + 1e-300, self._weight**2 / (self._squared_weight + 1e-300)
            depth = modulation_depth(self._power / total, (self._paired / total).astype(complex), count)
            flutter = self._flutter(count)
            self._verdict = np.maximum(
                depth * (depth > HARMLESS_MODULATION), flutter * (flutter > HARMLESS_FLUTTER)
            )
        return self._verdict

    def largest_change(self) -> Floats:
        """The rms of the gain that each source's noise could hide."""
        sums = np.abs(self._squares) + np.sqrt(self._squares_variance)
        return np.where(self._weight > 0, np.sqrt(sums.max(axis=0) / (self._weight + 1e-300)), np.inf)

    def _flutter(self, count: Floats) -> Floats:
        """The rms of a gain that changes in any way, or 0 if it is not significant.

        Noise moves the gain in all directions of the complex plane, so the mean of its square is zero. A
        fault moves it to and fro along one. A tone or a neighbour can do so against MSK, but with no more
        than its own power, which shows as lines or on one side of the carrier.
        """
        sums, floor = np.abs(self._squares), _floor(self._residual_power)
        is_tone = self._residual_power > (2 + 8 / np.maximum(count, 1.0)[:, None]) * floor
        tones = np.where(is_tone, self._residual_power - floor, 0.0).sum(axis=1)
        cycles = np.fft.fftfreq(self._power.shape[1])
        passed = np.sinc(np.outer(_FLUTTER_LENGTHS, cycles)) ** 2
        lopsided = np.abs((passed * np.sign(cycles)) @ self._power.T)
        foreign = tones + lopsided * (lopsided > _LOPSIDED * (passed @ self._power.T))
        is_significant = sums > _FLUTTER_SIGMAS * np.sqrt(self._squares_variance) + foreign
        return np.asarray(np.sqrt((sums * is_significant).max(axis=0) / (self._weight + 1e-300)))


def _without_slope(gain: Complexes, reference: Complexes) -> Complexes:
    """Z changes with frequency, and MSK swings its frequency: at 1 kHz that moves the gain by 2.5 %."""
    swing = (np.gradient(reference, axis=1) * reference.conj()).imag
    swing /= np.linalg.norm(swing, axis=1, keepdims=True) + 1e-30
    return np.asarray(gain - swing * (gain * swing).sum(axis=1, keepdims=True))


def _mirrored(spectra: Values) -> Values:
    """The values at -f."""
    return np.concatenate([spectra[..., :1], spectra[..., :0:-1]], axis=-1)


def _floor(power: Floats) -> Floats:
    """The running median, which passes under lines."""
    around = np.concatenate([power[..., -_FLOOR_REACH:], power, power[..., :_FLOOR_REACH]], axis=-1)
    step = _FLOOR_REACH // 2  # for speed
    windows = sliding_window_view(around, 2 * _FLOOR_REACH + 1, axis=-1)[..., ::step, :]
    return np.sort(windows)[..., _FLOOR_REACH].repeat(step, axis=-1)[..., : power.shape[-1]]
