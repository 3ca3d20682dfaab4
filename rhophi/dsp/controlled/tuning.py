"""The harmonics, window length and noise bins with which one listed frequency is measured."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier
from rhophi.dsp.common.cascade import DECIMATION, PASSBAND, slowest_level
from rhophi.dsp.common.mains import MAINS_HZ

MAX_HARMONIC = 9
MAX_FUNDAMENTAL_SHARE = 0.49  # of the sample rate

_MAX_HARMONIC_SHARE = 0.45
_MAX_HARMONIC_HZ = 30e3
_MIN_HZ = 1e-3
_MIN_CYCLES = 4  # leaves one empty bin between neighbouring harmonics
_USUAL_WINDOW_S = 0.5
_LONGEST_WINDOW_FOR_HUM_S = 2.0
_CLEAR_BINS = 5  # from strong hum, and from the Nyquist frequency
_STRONG_HUM_ORDERS = range(1, 10)
MAINS_DETUNING = 0.004
_FLOOR_BINS = 6  # on each side
_SIDEBAND_BINS = 48
_UNLISTED_DIVISORS = (3, 5, 7)


@dataclass(frozen=True)
class Rival:
    """A lower square wave with a harmonic on this fundamental. It is known by its next odd harmonics."""

    is_odd: bool
    bins: tuple[int, int]


@dataclass(frozen=True)
class SourceTuning:
    carrier: Carrier
    harmonics: Integers
    tolerance_hz: float  # how far the fundamental may seem to be from its listed frequency
    level: int  # of the cascade
    rate_hz: float  # of that level
    passed_hz: float  # the top of what that level holds
    length: int  # of a window, in that level's samples
    floor_bins: Integers  # harmonics x bins
    rivals: tuple[Rival, ...]
    sidebands: Integers  # 2 x pairs; see `sideband_bins`
    sideband_sets: Floats  # sets x pairs: 1 for the pairs that are summed
    hum_bins: tuple[tuple[int, ...] | None, ...]  # for each harmonic; None where hum cannot be ruled out

    @property
    def frequencies_hz(self) -> Floats:
        return np.asarray(self.harmonics * self.carrier.frequency_hz)

    @property
    def hop(self) -> int:
        return self.length // 2

    @property
    def hop_s(self) -> float:
        return self.hop / self.rate_hz

    @property
    def window_s(self) -> float:
        return self.length / self.rate_hz


def tune(carrier: Carrier, site: Site, sample_rate_hz: float) -> SourceTuning:
    frequency_hz = carrier.frequency_hz
    _check_range(frequency_hz, sample_rate_hz)
    limit_hz = max(frequency_hz, min(_MAX_HARMONIC_SHARE * sample_rate_hz, _MAX_HARMONIC_HZ))
    harmonics = np.arange(1, (MAX_HARMONIC if carrier.modulation == "square" else 1) + 1, 2)
    harmonics = harmonics[harmonics * frequency_hz <= limit_hz]
    top_hz = float(harmonics[-1] * frequency_hz)

    tolerance = 2e-6 * site.demodulation.max_clock_error_ppm  # there are two clocks
    window_s = min(_clear_of_hum_s(frequency_hz), 0.7 / (tolerance * frequency_hz), 1 / (tolerance * top_hz))
    window_s = max(window_s, _CLEAR_BINS / (sample_rate_hz / 2 - frequency_hz))
    cycles = _MIN_CYCLES * math.ceil(window_s * frequency_hz / _MIN_CYCLES)

    # A rate far above the fundamental also keeps the cascade's delay well under a cycle.
    watched_hz = max(top_hz + frequency_hz, MAX_HARMONIC * frequency_hz)
    watched_hz = max(watched_hz, top_hz + 2 * max(MAINS_HZ) if top_hz > 2 * min(MAINS_HZ) - 5 else 0)
    level = slowest_level(watched_hz, sample_rate_hz)
    rate_hz = sample_rate_hz / DECIMATION**level
    length, nearest = round(cycles * rate_hz / frequency_hz), 2
    if cycles > 4 * _MIN_CYCLES:  # the harmonics are far apart, and need not fall on bins
        length, nearest = next_fast_len(length, real=True), 3
    bin_hz, last_bin = rate_hz / length, length // 2

    steps = np.arange(nearest, min(nearest + _FLOOR_BINS, cycles - 1))
    centres = np.round(harmonics * frequency_hz / bin_hz).astype(int)[:, None]
    offsets = np.column_stack([-steps, steps]).ravel()
    floor_bins = centres + np.where(centres + offsets > last_bin, -offsets, offsets)
    passed_hz = rate_hz * (PASSBAND if level else 0.5)
    return SourceTuning(
        carrier,
        harmonics,
        tolerance * frequency_hz,
        level,
        rate_hz,
        passed_hz,
        length,
        floor_bins,
        _rivals(carrier, site.carriers, bin_hz, last_bin),
        *_sidebands(carrier, cycles, bin_hz, passed_hz),
        tuple(hum_bins(carrier, each * frequency_hz, bin_hz, passed_hz) for each in harmonics),
    )


def _check_range(frequency_hz: float, sample_rate_hz: float) -> None:
    if frequency_hz > MAX_FUNDAMENTAL_SHARE * sample_rate_hz:
        raise RhophiError(
            f"the carrier at {frequency_hz:g} Hz does not fit below the Nyquist frequency, "
            f"{sample_rate_hz / 2:g} Hz; remove it, or sample above "
            f"{math.ceil(frequency_hz / MAX_FUNDAMENTAL_SHARE)} Hz"
        )
    if frequency_hz < _MIN_HZ:
        raise RhophiError(
            f"the carrier at {frequency_hz:g} Hz is below the lowest, {_MIN_HZ:g} Hz; check frequency_hz"
        )


def _clear_of_hum_s(frequency_hz: float) -> float:
    """A window length that puts the nearest hum an odd number of bins away, so its leak averages out."""
    distances_hz = [abs(frequency_hz - n * mains_hz) for mains_hz in MAINS_HZ for n in _STRONG_HUM_ORDERS]
    resolvable_hz = min(each for each in distances_hz if each > 1 / _LONGEST_WINDOW_FOR_HUM_S)
    if resolvable_hz * _USUAL_WINDOW_S > 2 * _CLEAR_BINS:
        return _USUAL_WINDOW_S
    bins = max(_CLEAR_BINS, math.floor(resolvable_hz * _USUAL_WINDOW_S) | 1)
    return min(bins / resolvable_hz, _LONGEST_WINDOW_FOR_HUM_S)


def _rivals(carrier: Carrier, listed: Sequence[Carrier], bin_hz: float, last_bin: int) -> tuple[Rival, ...]:
    frequency_hz = carrier.frequency_hz
    lower_hz = {each.frequency_hz for each in listed if each.modulation == "square"}
    if carrier.modulation == "square":
        lower_hz |= {frequency_hz / divisor for divisor in _UNLISTED_DIVISORS}
    rivals = []
    for rival_hz in sorted(lower_hz):
        order = round(frequency_hz / rival_hz)
        spacing_hz = rival_hz * (1 + order % 2)
        # Harmonics closer than this fill the floor's bins, and then no line stands out.
        if order > 1 and abs(order * rival_hz - frequency_hz) < 2 * bin_hz and spacing_hz > 2.5 * bin_hz:
            below, above = (round((order * rival_hz + side * spacing_hz) / bin_hz) for side in (-1, 1))
            is_heard_above = above < 2 * _MAX_HARMONIC_SHARE * last_bin
            rivals.append(Rival(order % 2 == 1, (below, above if is_heard_above else below)))
    return tuple(rivals)


def hum_bins(
    carrier: Carrier, line_hz: float, bin_hz: float, passed_hz: float, reach_bins: float = 0.25
) -> tuple[int, ...] | None:
    """A line is mains hum if the mains harmonics two orders above and below it are present too."""
    bins: list[int] = []
    for mains_hz in MAINS_HZ:
        order = round(line_hz / mains_hz)
        if order == 0 or abs(line_hz - order * mains_hz) > MAINS_DETUNING * line_hz + reach_bins * bin_hz:
            continue
        neighbours_hz = [
            each
            for each in (line_hz - 2 * mains_hz, line_hz + 2 * mains_hz)
            if mains_hz / 2 < each < passed_hz and not _is_own_harmonic(carrier, each, 2.5 * bin_hz)
        ]
        if order == 1 or (order % 2 and not neighbours_hz):
            return None
        bins += [round(each / bin_hz) for each in neighbours_hz]
    return tuple(bins)


def _sidebands(carrier: Carrier, cycles: int, bin_hz: float, passed_hz: float) -> tuple[Integers, Floats]:
    """One set for changes slower than the wave, one for hum, and one for each faster change.

    A sum over the faster ones would cancel for a square wave, whose harmonics have sidebands too.
    """
    steps = np.arange(2, _SIDEBAND_BINS)
    groups_hz = (steps[steps < cycles] * bin_hz, overload_offsets_hz(bin_hz), steps[steps > cycles] * bin_hz)
    slow, hum, fast = (sideband_bins(carrier, each, bin_hz, passed_hz) for each in groups_hz)
    numbers = np.concatenate([np.zeros(slow.shape[1]), np.ones(hum.shape[1]), 2 + np.arange(fast.shape[1])])
    return np.hstack([slow, hum, fast]), np.equal.outer(np.arange(2 + fast.shape[1]), numbers).astype(float)


def overload_offsets_hz(bin_hz: float) -> Floats:
    """Hum that overloads an amplifier lowers its gain twice in each cycle."""
    return np.array([2 * mains_hz + step * bin_hz for mains_hz in MAINS_HZ for step in (-1, 0, 1)])


def sideband_bins(carrier: Carrier, offsets_hz: Floats, bin_hz: float, passed_hz: float) -> Integers:
    """2 x pairs: the bins this far above and below the fundamental. A negative one stands for its mirror.

    Pairs that hold hum, an offset or the wave's own harmonics are left out.
    """
    frequency_hz = carrier.frequency_hz
    upper = np.round((frequency_hz + offsets_hz) / bin_hz).astype(int)
    bins = np.array([upper, round(2 * frequency_hz / bin_hz) - upper])
    at_hz = np.abs(bins) * bin_hz

    def is_near(first_hz: float, spacing_hz: float) -> Booleans:
        return np.asarray(
            np.abs((at_hz - first_hz + spacing_hz / 2) % spacing_hz - spacing_hz / 2) < 1.75 * bin_hz
        )

    is_taken = (at_hz > passed_hz - bin_hz) | is_near(0, frequency_hz)
    for mains_hz in MAINS_HZ:
        is_taken |= is_near(mains_hz, 2 * mains_hz)
    return bins[:, ~is_taken.any(axis=0)]


def _is_own_harmonic(carrier: Carrier, frequency_hz: float, reach_hz: float) -> bool:
    from_odd_hz = abs(frequency_hz % (2 * carrier.frequency_hz) - carrier.frequency_hz)
    return carrier.modulation == "square" and from_odd_hz < reach_hz
