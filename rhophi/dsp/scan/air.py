"""One long spectrum of each channel, with the sferics cut out, and its noise floor."""

import numpy as np
import scipy.fft
from scipy import ndimage

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.common.raw_faults import is_missing
from rhophi.dsp.common.transmitters import SNR_BANDWIDTH_HZ

LOWEST_HZ = 3000.0  # where the VLF band begins
BASEBAND_REACH_HZ = 400.0
CELL_HZ = 10.0

_TAPER_S = 0.05
_FLOOR_REACH_HZ = 1500.0
_FLOOR_PERCENTILE, _FLOOR_SIGMAS = 30, 0.524  # how far below the mean that percentile lies
_DYNAMIC_RANGE = 1e-9  # below the strongest cell there are only the products of rounding
_SFERIC_SIGMAS = 5.5
_SFERIC_GUARD_S = 1e-4
_LEVEL_STRETCH_S = 0.1
_MAX_BLANKED_SHARE = 0.15
_OVERSAMPLING = 4  # of a squared spectrum


class Air:
    """`cells` and `floor` are channels x cells of about CELL_HZ, as the mean power of a bin."""

    def __init__(self, samples: Floats, sample_rate_hz: float) -> None:
        self._length = 2 * scipy.fft.prev_fast_len(samples.shape[1] // 2, real=True)
        self._rate_hz = sample_rate_hz
        self.bin_hz = sample_rate_hz / self._length
        self.bins_per_cell = round(CELL_HZ / self.bin_hz)
        self.cell_hz = self.bins_per_cell * self.bin_hz
        self.highest_hz = sample_rate_hz / 2 - SNR_BANDWIDTH_HZ
        self.spectra = [self._without_sferics(self._transform(row[: self._length])) for row in samples]
        self.cells = np.array([self._cells(spectrum) for spectrum in self.spectra])
        self.floor = np.array([self._floor(cells) for cells in self.cells])

    def cell_at(self, frequency_hz: float) -> int:
        return min(int(frequency_hz / self.cell_hz), self.cells.shape[1] - 1)

    def snr(self, frequency_hz: float) -> Floats:
        """For each channel: signal over noise within 100 Hz to either side."""
        first, last = (round((frequency_hz + side * SNR_BANDWIDTH_HZ / 2) / self.bin_hz) for side in (-1, 1))
        power = np.array([squared_magnitude(spectrum[first:last]).mean() for spectrum in self.spectra])
        return np.asarray(np.maximum(power / self.floor[:, self.cell_at(frequency_hz)] - 1, 1e-6))

    def around(self, channel: int, frequency_hz: float) -> tuple[float, Floats, Complexes]:
        """The nearest bin's frequency, and the offsets and values of the bins about it, the noise being 1."""
        spectrum, centre = self.spectra[channel], round(frequency_hz / self.bin_hz)
        reach = scipy.fft.next_fast_len(round(BASEBAND_REACH_HZ / self.bin_hz))
        offsets = np.arange(-reach, reach)
        bins = spectrum.take(centre + offsets, mode="clip") * (centre + offsets < len(spectrum))
        level = np.sqrt(self.floor[channel, self.cell_at(frequency_hz)])
        return centre * self.bin_hz, offsets * self.bin_hz, bins.astype(complex) / level

    def _transform(self, row: Floats) -> Complexes:
        values = np.where(is_missing(row), 0.0, row)
        values = values - values.mean(dtype=float)
        values = (values / (np.abs(values).max() or 1.0)).astype(np.float32)
        rise = np.sin(np.linspace(0, np.pi / 2, round(_TAPER_S * self._rate_hz))) ** 2
        values[: len(rise)] *= rise
        values[-len(rise) :] *= rise[::-1]
        return scipy.fft.rfft(values)

    def _cells(self, spectrum: Complexes) -> Floats:
        whole = len(spectrum) // self.bins_per_cell * self.bins_per_cell
        power = squared_magnitude(spectrum[:whole]).reshape(-1, self.bins_per_cell)
        return np.asarray(power.mean(axis=1, dtype=float))

    def _floor(self, cells: Floats) -> Floats:
        width = 2 * round(_FLOOR_REACH_HZ / self.cell_hz) + 1
        low = ndimage.percentile_filter(cells, _FLOOR_PERCENTILE, width)
        least = _DYNAMIC_RANGE * cells[int(LOWEST_HZ / self.cell_hz) :].max() + 1e-20
        return np.asarray(np.maximum(low / (1 - _FLOOR_SIGMAS / np.sqrt(self.bins_per_cell)), least))

    def _without_sferics(self, spectrum: Complexes) -> Complexes:
        """Whitening pushes the carriers down, so the impulses show and can be cut out at little cost."""
        cells = self._cells(spectrum)
        floor = 2 * self._floor(cells)
        levels = (
            np.sqrt([floor, np.maximum(floor, cells)]).astype(np.float32).repeat(self.bins_per_cell, axis=1)
        )
        noise_level, level = np.pad(levels, ((0, 0), (0, len(spectrum) - levels.shape[1])), mode="edge")
        white = scipy.fft.irfft(spectrum / level)
        size, stretch = np.abs(white), round(_LEVEL_STRETCH_S * self._rate_hz)
        sigmas = [np.median(size[at : at + stretch : 16]) / 0.6745 for at in range(0, len(size), stretch)]
        loud = size > _SFERIC_SIGMAS * np.repeat(sigmas, stretch)[: len(size)]
        if not loud.any():
            return spectrum
        loud = ndimage.maximum_filter1d(loud, 2 * round(_SFERIC_GUARD_S * self._rate_hz) + 1)
        if loud.mean() > _MAX_BLANKED_SHARE:
            return spectrum
        return np.asarray(spectrum - noise_level * scipy.fft.rfft(white * loud))


def local_mean(power: Floats, width: int) -> Floats:
    """The mean of single bins of noise, from medians of `width` of them, so that lines do not count."""
    count = len(power) // width
    medians = np.median(power[: count * width].reshape(count, width), axis=1)
    centres = (np.arange(count) + 0.5) * width
    return np.asarray(np.interp(np.arange(len(power)), centres, medians) / np.log(2) + 1e-30)


def peaks_of(values: Floats, reach: int, above: float | Floats) -> list[int]:
    """The indexes of values that are the greatest within `reach`, the greatest first."""
    found = np.flatnonzero((values > above) & (values == ndimage.maximum_filter1d(values, 2 * reach + 1)))
    return [int(index) for index in found[np.argsort(-values[found])]]


def squared_spectrum(bins: Complexes, bin_hz: float) -> tuple[Floats, Floats]:
    """Rising frequencies, and the power there, of the square of a baseband of unit power."""
    squared = scipy.fft.ifft(scipy.fft.ifftshift(bins)) ** 2
    squared /= np.abs(squared).sum() + 1e-30
    length = _OVERSAMPLING * len(bins)
    power = squared_magnitude(scipy.fft.fftshift(scipy.fft.fft(squared, length)))
    return (np.arange(length) - length // 2) * bin_hz / _OVERSAMPLING, power


def peak_hz(frequency_hz: Floats, power: Floats, index: int) -> float:
    """Between the bins, from a parabola."""
    below, top, above = np.sqrt(power.take([index - 1, index, index + 1], mode="clip"))
    between = np.clip((above - below) / max(2 * (2 * top - above - below), 1e-6 * top, 1e-30), -1, 1)
    return float(frequency_hz[index] + between * (frequency_hz[1] - frequency_hz[0]))
