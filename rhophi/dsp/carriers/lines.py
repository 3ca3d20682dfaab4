"""Time signals and plain carriers beside a foreign tone: the multiplier in a band of 2 Hz around the line.

A frame resolves only 3 Hz, and leaks. Four frames under a Hann window shut out a tone 3 Hz away.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.core.site import Site
from rhophi.dsp.carriers.frames import FRAME_LENGTH
from rhophi.dsp.carriers.gate import OPEN_EXPOSURE, TAPER
from rhophi.dsp.carriers.integrator import noise_weights
from rhophi.dsp.common.jackknife import Pieces
from rhophi.dsp.common.matrices import powers, whitener
from rhophi.dsp.common.transmitters import search_width_hz

SAMPLES_PER_WINDOW = 1.6  # independent ones, in the three bins of a line

_WINDOW_FRAMES, _HOP_FRAMES = 4, 2
_LENGTH = _WINDOW_FRAMES * FRAME_LENGTH
_HANN = np.sin(np.pi * (np.arange(_LENGTH) + 0.5) / _LENGTH) ** 2
# It undoes each frame's own taper, and gives noise the same density as in a frame's spectrum.
_SCALE = np.sqrt(FRAME_LENGTH * OPEN_EXPOSURE / (_HANN @ _HANN))
_WINDOW = (_SCALE * _HANN / np.tile(TAPER, _WINDOW_FRAMES)).astype(np.complex64)
_MIN_WINDOWS = 3
_BESIDE = np.r_[-9:-2, 3:10]  # the bins around a line that its main lobe does not reach
_SIDEBANDS = np.array([[-4, -3], [3, 4]])  # where a time code has -19 dB of its carrier,
_LEAKAGE = 0.0015  # and the window leaks less than this
_LINE_HEIGHT = 5.0  # times the spectrum around it
_HARMLESS_SHARE = 1e-5  # a tone this weak beats with the carrier by 0.3 %
_CLOCK_TOLERANCE_HZ = 1.2


class CarrierLine(NamedTuple):
    """Sums over the three bins of one carrier's line, for each stretch of time."""

    in_band: Complexes
    noise: Complexes
    exposure: Floats  # in windows
    floor: float  # the misfit beside the line, over the noise on the flanks
    has_neighbour: bool  # something with another impedance lies within the search width
    has_tone: bool  # and it is a line on one side only, which no modulation is
    is_certain: bool  # false if another line there may just as well be the carrier


class LineSpectra:
    """The cross-spectral matrices of each am or cw carrier, in bins of 0.8 Hz over its search width."""

    def __init__(self, site: Site, is_electric: Booleans, horizontal_count: int, rate_hz: float) -> None:
        self.carriers: Integers = np.flatnonzero([each.modulation != "msk" for each in site.carriers])
        self._own = [site.carriers[n] for n in self.carriers]
        is_horizontal = np.arange(len(is_electric)) < horizontal_count
        self._kinds = [kind for kind in (is_electric, is_horizontal & ~is_electric) if kind.any()]
        self._horizontal_count = horizontal_count
        self._bin_hz = rate_hz / _LENGTH
        max_ppm, widest = site.demodulation.max_clock_error_ppm, _LENGTH // 2 - _BESIDE[-1] - 2
        self._reaches = [
            min(int(search_width_hz(each.frequency_hz, max_ppm) / self._bin_hz) + 1, widest)
            for each in self._own
        ]
        self._centre = max(self._reaches, default=0) + _BESIDE[-1] + 1
        self._bins = np.arange(-self._centre, self._centre + 1)
        self._frames: list[tuple[Complexes, Complexes]] = []
        self._in_band, self._noise = Pieces(1), Pieces(1)

    def restart(self) -> None:
        """No window spans a gap."""
        self._frames.clear()

    def add(self, gated: Complexes, noise: Complexes) -> None:
        """The next frame of these carriers, and its matrices of the noise on the flanks."""
        self._frames.append((gated, noise))
        if len(self._frames) == _WINDOW_FRAMES:
            samples, noises = zip(*self._frames, strict=True)
            windowed = np.concatenate(samples, axis=-1)
            windowed *= _WINDOW
            spectrum = scipy.fft.fft(windowed, overwrite_x=True).take(self._bins, axis=-1).astype(complex)
            self._in_band.add(spectrum[:, :, None] * spectrum[:, None].conj(), 1)
            self._noise.add(sum(noises[1:], noises[0].astype(complex)) / _WINDOW_FRAMES, 1)
            del self._frames[:_HOP_FRAMES]

    def lines(self, clock_error_ppm: float | None) -> dict[int, CarrierLine]:
        """By the carrier's number, for those that show a line on both E and H."""
        count, length = self._noise.count, self._noise.length
        if count < _MIN_WINDOWS:
            return {}
        noise = np.stack(self._noise.sums, axis=1).astype(complex)
        exposure = np.minimum(length, count - length * np.arange(noise.shape[1]))
        levels = powers(noise)[..., : self._horizontal_count] / exposure[:, None]
        weights = noise_weights(levels, np.median(levels, axis=1, keepdims=True))
        found = {}
        for row, n in enumerate(self.carriers.tolist()):
            in_band = np.array([each[row] for each in self._in_band.sums])
            own_noise, own_exposure = noise[row] * weights[row, :, None, None], exposure * weights[row]
            spectra = np.einsum("p,pijk->kij", weights[row], in_band)
            total_noise, scatter = own_noise.sum(axis=0), 1 / np.sqrt(own_exposure.sum())
            peaks = self._peaks(
                row, powers(spectra) / (powers(total_noise) + 1e-30), scatter, clock_error_ppm
            )
            if peaks:
                peak = min(peaks, key=lambda each: abs(each - self._centre))
                floor, has_neighbour, has_tone = _misfit_beside(spectra, total_noise, peak, scatter)
                own = in_band[..., peak - 1 : peak + 2].mean(axis=-1) * weights[row, :, None, None]
                found[n] = CarrierLine(
                    own,
                    own_noise,
                    own_exposure,
                    floor,
                    has_neighbour,
                    has_tone or len(peaks) > 1,
                    len(peaks) == 1,
                )
        return found

    def _peaks(self, row: int, snr: Floats, scatter: float, clock_error_ppm: float | None) -> list[int]:
        """The bins that may be the carrier's. `snr` is bins x channels; noise scatters it by `scatter`."""
        by_kind = np.array([snr[:, kind].mean(axis=1) for kind in self._kinds])
        weaker = by_kind.min(axis=0)
        bins = self._centre + np.arange(-self._reaches[row], self._reaches[row] + 1)
        around = np.sort(by_kind[:, bins[:, None] + _BESIDE])[..., len(_BESIDE) // 2]
        is_line = (by_kind[:, bins] > (_LINE_HEIGHT + 4 * scatter) * around).all(axis=0)
        is_top = weaker[bins] >= weaker[bins[:, None] + np.arange(-2, 3)].max(axis=1)
        peaks, carrier = bins[is_line & is_top], self._own[row]
        if len(peaks) > 1 and clock_error_ppm is not None:
            expected_hz = -1e-6 * clock_error_ppm * carrier.frequency_hz
            is_due = np.abs(self._bins[peaks] * self._bin_hz - expected_hz) < _CLOCK_TOLERANCE_HZ
            peaks = peaks[is_due] if is_due.any() else peaks
        if len(peaks) > 1 and carrier.modulation == "am":
            sidebands = by_kind[:, peaks[:, None, None] + _SIDEBANDS].mean(axis=-1).min(axis=-1)
            keying = (sidebands - _LEAKAGE * by_kind[:, peaks] - 1).min(axis=0)
            if keying.max() > max(2 * np.sort(keying)[-2], 3 * scatter):
                peaks = peaks[[keying.argmax()]]
        return [int(each) for each in peaks]


def _misfit_beside(
    spectra: Complexes, noise: Complexes, peak: int, scatter: float
) -> tuple[float, bool, bool]:
    """A line's `floor`, `has_neighbour` and `has_tone`, from the power that is not along its own fields."""
    line = spectra[peak - 1 : peak + 2].mean(axis=0)
    whiten = whitener(noise, line)
    white = whiten @ spectra @ whiten.conj().T
    ratios, vectors = np.linalg.eigh(whiten @ line @ whiten.conj().T)
    along = vectors[:, -1]
    misfit = (powers(white).sum(axis=-1) - (along.conj() @ white @ along).real) / (len(noise) - 1)
    # Noise passes this limit in fewer than one bin of a million.
    limit = max((1 + 2.5 * scatter) ** 3, _HARMLESS_SHARE * float(ratios[-1]))
    floor, top = max(float(np.median(misfit)), 1.0), int(misfit.argmax())
    mirror = misfit[2 * peak - top] if 0 <= 2 * peak - top < len(misfit) else floor
    return floor, bool(misfit[top] > limit), bool(misfit[top] > max(limit, _LINE_HEIGHT * max(mirror, floor)))
