"""Transmitters that fill a band. The square of MSK has two lines, a baud apart, about twice its centre."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import ndimage

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.scan.air import LOWEST_HZ, Air, local_mean, peak_hz, peaks_of, squared_spectrum

MIN_BAUD, MAX_BAUD = 40.0, 260.0

_MAX_CANDIDATES = 150
_FILTER_HALF_WIDTHS_HZ = (210.0, 150.0, 90.0, 55.0)
_MAX_MISCENTRING_HZ = 65.0
_LINE_MARGIN = 5.0  # noise gives one line that high in exp(5) searches, and MSK needs two
_MIN_LINE_SHARE = 0.2  # of the signal's power; a clean signal has a half in each line
_HANN = np.array([-1.0, 2.0, -1.0]) / np.sqrt(6)
_NOTCH_ABOVE = 12.0
_MIN_UNKNOWN_HEIGHT = 5.0
_SKIRT_MARGIN = 6.0
_RIPPLES_HZ = (300.0, 360.0, 600.0, 720.0)  # of three-phase rectifiers
_MAX_RIPPLE_SHARE = 0.02
_MIN_MIRROR_SHARE = 0.45  # sidelobes alone give the far side a fifth of a neighbour 20 dB down


@dataclass(frozen=True)
class Hump:
    frequency_hz: float
    baud: float | None  # None if it is not MSK
    height: Floats  # for each channel, the power of a bin at its top


def find_humps(air: Air) -> list[Hump]:
    # The median of five cells passes over mains harmonics.
    even = ndimage.median_filter(air.cells / air.floor, (1, 5))
    heights = ndimage.convolve1d(even, np.hanning(9) / 4, axis=1)
    best = heights.max(axis=0)
    best[: air.cell_at(LOWEST_HZ)] = best[air.cell_at(air.highest_hz) :] = 0
    humps: list[Hump] = []
    for cell in peaks_of(best, 5, 1 + 2 / np.sqrt(air.bins_per_cell))[:_MAX_CANDIDATES]:
        channel, near_hz = int(heights[:, cell].argmax()), (cell + 0.5) * air.cell_hz
        height = heights[:, cell] * air.floor[:, cell]
        if height[channel] < _SKIRT_MARGIN * sum(_skirt(each, near_hz)[channel] for each in humps):
            continue
        centre_hz, offset_hz, bins = air.around(channel, near_hz)
        # Hann's window, so that strong lines do not fill the valleys between them.
        power = squared_magnitude(np.convolve(bins, _HANN, "same"))
        smooth = local_mean(power, air.bins_per_cell)
        pairs = _line_pairs(offset_hz, bins * (power < _NOTCH_ABOVE * smooth), air.bin_hz)
        shaped = (each for each in pairs if _has_msk_shape(offset_hz - each[0], each[1], power, smooth))
        if msk := next(shaped, None):
            hump = Hump(centre_hz + msk[0], msk[1], height)
        elif _stands_alone(offset_hz, smooth):
            weights = np.maximum(smooth - 1, 0) * (np.abs(offset_hz) < 100)
            hump = Hump(centre_hz + float(np.average(offset_hz, weights=weights)), None, height)
        else:
            continue
        if not any(_is_a_copy(hump, each, channel, air) for each in humps):
            humps.append(hump)
    return humps


def _is_a_copy(hump: Hump, stronger: Hump, channel: int, air: Air) -> bool:
    """Found twice, or a sideband: the ripple of a transmitter's power supply repeats it on both sides."""
    distance_hz = abs(hump.frequency_hz - stronger.frequency_hz)
    is_faint = hump.height[channel] < _MAX_RIPPLE_SHARE * stronger.height[channel]
    is_at_ripple = any(abs(distance_hz - ripple_hz) < 2 for ripple_hz in _RIPPLES_HZ)
    is_alike = abs((hump.baud or 0) - (stronger.baud or 0)) < 1
    own, mirror = (
        air.cells[channel, max(air.cell_at(hz) - 3, 0) :][:7].mean()
        for hz in (hump.frequency_hz, 2 * stronger.frequency_hz - hump.frequency_hz)
    )
    is_mirrored = mirror > _MIN_MIRROR_SHARE * own
    return distance_hz <= _MAX_MISCENTRING_HZ or bool(is_faint and is_at_ripple and is_alike and is_mirrored)


def _skirt(hump: Hump, frequency_hz: float) -> Floats:
    """For each channel, the envelope of MSK's sidelobes: 1 / (1 - 16 (f / baud)^2)^2."""
    bauds_away = abs(frequency_hz - hump.frequency_hz) / (hump.baud or 200.0)
    return hump.height / max(16 * bauds_away**2 - 1, 1.0) ** 2


def _line_pairs(offset_hz: Floats, bins: Complexes, bin_hz: float) -> list[tuple[float, float]]:
    """The offset of the centre and the baud that each pair would mean, the likeliest first."""
    found = []
    for half_width_hz in _FILTER_HALF_WIDTHS_HZ:
        passband = np.cos(np.pi / 2 * np.minimum(np.abs(offset_hz) / half_width_hz, 1))
        signal_share = 1 - (passband**2).sum() / (squared_magnitude(bins * passband).sum() + 1e-30)
        line_hz, power = squared_spectrum(bins * passband, bin_hz)
        step_hz = line_hz[1] - line_hz[0]
        contrast = power / local_mean(power, round(40 / step_hz))
        contrast[power < (_MIN_LINE_SHARE * max(signal_share, 0.3)) ** 2] = 0
        lines = peaks_of(contrast, round(5 / step_hz), np.log(len(bins)) + _LINE_MARGIN)[:4]
        for pair in combinations(sorted(lines), 2):
            lower_hz, upper_hz = (peak_hz(line_hz, power, index) for index in pair)
            centre_hz, baud = (upper_hz + lower_hz) / 4, upper_hz - lower_hz
            if MIN_BAUD <= baud <= MAX_BAUD and abs(centre_hz) <= _MAX_MISCENTRING_HZ:
                found.append((round(baud / 5), contrast[list(pair)].min(), centre_hz, baud))
    # Bits that follow a pattern add lines between the two, so the widest pair counts.
    return [each[2:] for each in sorted(found, reverse=True)]


def _has_msk_shape(offset_hz: Floats, baud: float, power: Floats, smooth: Floats) -> bool:
    """A smooth, rounded top above its surroundings, unlike mains harmonics or a keyed carrier's peak."""
    top = smooth[np.abs(offset_hz) < max(0.3 * baud, 18.0)]
    valley, typical = np.percentile(top, [8, 50])
    beside = min(
        float(power[(side * offset_hz > 0.75 * baud) & (side * offset_hz < 0.75 * baud + 250)].mean())
        for side in (-1, 1)
    )
    if beside < 1.5 and top.max() < 8:  # weak and alone; its cells scatter too much to judge its valleys
        return bool(typical > 1.4 * beside)
    return bool(valley > max(1.5 * beside, top.max() / 100) and typical > top.max() / 10)


def _stands_alone(offset_hz: Floats, smooth: Floats) -> bool:
    top = smooth[np.abs(offset_hz) < 35]
    sides = [float(np.median(smooth[np.abs(offset_hz - at_hz) < 75])) for at_hz in (-225, 225)]
    return bool(top.min() > _MIN_UNKNOWN_HEIGHT * max(*sides, 1.0) and top.max() < 10 * top.min())
