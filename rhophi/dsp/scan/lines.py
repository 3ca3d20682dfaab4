"""Transmitters with a carrier line: time signals and plain tones, but not the harmonics of the mains."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy import ndimage, special

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.mains import MAINS_HZ
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.common.transmitters import SNR_BANDWIDTH_HZ
from rhophi.dsp.scan.air import LOWEST_HZ, Air, peak_hz, peaks_of, squared_spectrum
from rhophi.dsp.scan.humps import Hump

_LINE_WIDTH_HZ = 1.5
_SIDEBAND_REACH_HZ = 15.0
_MAX_LINES = 60
_CHANCE_OF_A_LINE, _CHANCE_OF_A_TOOTH = 1e-12, 1e-5  # at each frequency
_MAINS_TOLERANCE = 0.01
_COMB_REACH_HZ = 1250.0
_MIN_TOOTH_SHARE = 0.03  # of the line's own power
_DIP_S = 0.08  # a time signal's shortest is 0.1 s
_EDGE_S = 0.1


@dataclass(frozen=True)
class SpectralLine:
    frequency_hz: float
    is_keyed: bool | None  # None if it is too weak to tell
    snr: float  # of the line alone, against the noise in 200 Hz


def find_lines(air: Air, humps: Sequence[Hump]) -> list[SpectralLine]:
    width = max(round(_LINE_WIDTH_HZ / air.bin_hz), 2)
    heights = [_heights(air, channel, width) for channel in range(len(air.spectra))]
    contrasts = [height / _surroundings(air, channel) for channel, height in enumerate(heights)]
    best = np.max(contrasts, axis=0)
    line_limit, tooth_limit = special.gammainccinv(width, [_CHANCE_OF_A_LINE, _CHANCE_OF_A_TOOTH]) / width
    peaks = np.array(peaks_of(best, round(_SIDEBAND_REACH_HZ / air.bin_hz), tooth_limit), dtype=int)
    for hump in humps:  # MSK that is slow, idles or repeats a pattern has lines of its own
        peaks = peaks[np.abs(peaks * air.bin_hz - hump.frequency_hz) > 0.75 * (hump.baud or 100.0)]
    lines = []
    for index in peaks[best[peaks] > 1.2 * line_limit]:
        if not LOWEST_HZ <= index * air.bin_hz <= air.highest_hz:
            continue
        channel = int(np.argmax([contrast[index] for contrast in contrasts]))
        sizes = heights[channel][peaks] * air.floor[channel, peaks // air.bins_per_cell]
        teeth = peaks[sizes > _MIN_TOOTH_SHARE * sizes[peaks == index]]
        if not _is_in_a_comb((teeth - index) * air.bin_hz):
            lines.append(_measure(air, channel, index * air.bin_hz))
        if len(lines) == _MAX_LINES:
            break
    return lines


def _heights(air: Air, channel: int, width: int) -> Floats:
    """For each bin, the power in a line's width over the noise floor."""
    floor = air.floor[channel].repeat(air.bins_per_cell)
    power = squared_magnitude(air.spectra[channel][: len(floor)]).astype(float)
    return np.asarray(ndimage.uniform_filter1d(power, width) / floor, dtype=np.float32)


def _surroundings(air: Air, channel: int) -> Floats:
    """The level beside each bin, on its louder side, so that the flank of a hump is not taken for a line."""
    even = ndimage.median_filter(air.cells[channel] / air.floor[channel], 5)
    louder = np.maximum(np.maximum(np.roll(even, 4), np.roll(even, -4)), 1.0)
    return np.asarray(louder.astype(np.float32).repeat(air.bins_per_cell))


def _is_in_a_comb(distances_hz: Floats) -> bool:
    distances_hz = np.abs(distances_hz[(distances_hz != 0) & (np.abs(distances_hz) < _COMB_REACH_HZ)])
    for mains_hz in MAINS_HZ:
        misses_hz = np.abs(distances_hz - np.round(distances_hz / mains_hz) * mains_hz)
        if (misses_hz < _MAINS_TOLERANCE * distances_hz + 3 * _LINE_WIDTH_HZ).sum() >= 2:
            return True
    return False


def _measure(air: Air, channel: int, near_hz: float) -> SpectralLine:
    centre_hz, offset_hz, bins = air.around(channel, near_hz)
    # Squaring removes WWVB's phase flips, which move the peak of its spectrum.
    narrow = np.abs(offset_hz) < 2 * _LINE_WIDTH_HZ
    line_hz, power = squared_spectrum(bins * narrow, air.bin_hz)
    shift_hz = peak_hz(line_hz, power, int(power.argmax())) / 2
    snr = (squared_magnitude(bins[narrow]) - 1).sum() * air.bin_hz / SNR_BANDWIDTH_HZ
    return SpectralLine(centre_hz + shift_hz, _is_keyed(offset_hz - shift_hz, bins, air.bin_hz), float(snr))


def _is_keyed(offset_hz: Floats, bins: Complexes, bin_hz: float) -> bool | None:
    smoothing = np.sinc(offset_hz * _DIP_S) * (np.abs(offset_hz) < 2 / _DIP_S)
    envelope = np.abs(scipy.fft.ifft(scipy.fft.ifftshift(bins * smoothing), norm="forward"))
    edge = round(_EDGE_S * len(bins) * bin_hz)
    dip, level = np.percentile(envelope[edge:-edge], [2, 85])
    sigma = np.sqrt((smoothing**2).sum() / 2)
    return None if level < 9 * sigma else bool(dip < 0.5 * level)
