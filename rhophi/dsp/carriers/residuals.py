"""What the sums cannot show: a gain that changes within a frame, and a hump that is not MSK.

Both take work on every sample. They look at runs of four frames, and after ten seconds at few of those.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft

from rhophi.core.arrays import Booleans, Complexes
from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.site import Site
from rhophi.dsp.carriers.frames import FRAME_LENGTH
from rhophi.dsp.carriers.gate import TAPER
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.quality.misfit import GainSpectra

_RUN_FRAMES, _FIRST_FRAMES, _RUN_EVERY_FRAMES = 4, 32, 128
_LENGTH = _RUN_FRAMES * FRAME_LENGTH
_LEAST_NOISE = 1e-6  # of the signal; runs quieter than this have equal weight
_BURST_RATIO = 4.0

_MIN_SNR = 1.5  # in the whole of _MSK_REACH_HZ; the loops lock from about half of that
_MSK_REACH_HZ = 130.0
# Of the power of the square. MSK has 0.21 in each of two lines, or 0.16 at 250 baud. A tone that sweeps by
# 40 Hz up to ten times a second has under 0.1 in its strongest line.
_MIN_LINE_SHARE = 0.115
_HANN = (np.hanning(_LENGTH) / np.tile(TAPER, _RUN_FRAMES)).astype(np.float32)
_COMB_BAUD = 100.0  # slower MSK has its nulls within the reach
_COMB_REACH_HZ = 45.0
_COMB_BINS, _COMB_HEIGHT = 13, 60.0  # four lines or more; in a continuum that bin is 5 times the lower third
_MIN_BAUD = 40.0
_CENTRE_REACH_HZ = 80.0  # of the sum of the two lines: four times a clock error of 1000 ppm at 20 kHz


class InspectedFrame(NamedTuple):
    """Every array starts with the carriers."""

    gated: Complexes  # x channels x samples
    reference: Complexes  # the regenerated carrier, which unlike H holds no noise or hum; 0 without a lock
    noise: Complexes  # the matrices beside the band
    combination: Complexes  # the channels' best weights
    is_firmly_locked: Booleans


class Residuals:
    def __init__(self, site: Site, is_electric: Booleans, horizontal_count: int, rate_hz: float) -> None:
        is_magnetic = (np.arange(len(is_electric)) < horizontal_count) & ~is_electric
        self._kinds = np.array([is_electric, is_magnetic], float)
        fsk_hz = {each.frequency_hz for each in TRANSMITTERS if each.modulation == "fsk"}
        self._must_be_msk = np.array(
            [each.modulation == "msk" and each.frequency_hz not in fsk_hz for each in site.carriers]
        )
        self._is_wide = np.array([each.baud >= _COMB_BAUD for each in site.carriers])
        self._rate_hz = rate_hz
        self._run: list[InspectedFrame] = []
        self._votes = np.zeros((2, len(site.carriers)), dtype=int)  # runs that were not MSK, and that were
        self.gains = GainSpectra(len(site.carriers), _LENGTH)

    @staticmethod
    def wants(frame_number: int) -> bool:
        """Counted from 0."""
        return frame_number < _FIRST_FRAMES or frame_number % _RUN_EVERY_FRAMES < _RUN_FRAMES

    @property
    def is_false(self) -> Booleans:
        """For each MSK carrier: its band holds a signal strong enough to lock on, which is not MSK."""
        return np.asarray((self._votes[0] > self._votes[1]) & self._must_be_msk)

    def restart(self) -> None:
        self._run.clear()

    def add(self, frame: InspectedFrame) -> None:
        self._run.append(frame)
        if len(self._run) < _RUN_FRAMES:
            return
        frames, references, noises, combinations, is_firm = zip(*self._run, strict=True)
        self._run.clear()
        gated, noise, weights = np.concatenate(frames, axis=-1), np.sum(noises, axis=0), combinations[-1]
        self._add_gains(gated, np.array(references), np.array(noises))
        combined = (weights.conj()[:, None] @ gated)[:, 0]
        is_comb = self._is_comb(combined) & self._is_wide
        is_msk = np.all(is_firm, axis=0) & ~is_comb
        self._votes += [is_comb, is_msk]
        for n in np.flatnonzero(self._must_be_msk & ~is_msk & ~is_comb).tolist():
            self._vote(n, combined[n], (weights[n].conj() @ noise[n] @ weights[n]).real)

    def _add_gains(self, gated: Complexes, references: Complexes, noises: Complexes) -> None:
        """The last two start with the run's frames."""
        reference = np.concatenate(references, axis=-1)
        amplitudes = np.vecdot(reference[:, None], gated).astype(complex)
        sizes = squared_magnitude(amplitudes) @ self._kinds.T
        is_heard = (sizes > 0).all(axis=1) & references.any(axis=-1).all(axis=0)
        if not is_heard.any():
            return
        # These weights give E along its own direction less H along its own, each with the carrier at 1.
        weights = amplitudes.conj() * (([1, -1] / np.where(is_heard[:, None], sizes, np.inf)) @ self._kinds)
        residual = (weights.astype(np.complex64)[:, None] @ gated)[:, 0]
        levels = np.abs(np.einsum("ci,fcij,cj->fc", weights, noises, weights.conj())) + _LEAST_NOISE
        # A burst gets into the reference, and would pass for a change of gain.
        is_calm = levels.max(axis=0) < _BURST_RATIO * levels.min(axis=0)
        self.gains.add(residual, reference, (is_heard & is_calm) * (_LEAST_NOISE / levels.mean(axis=0)) ** 2)

    def _is_comb(self, combined: Complexes) -> Booleans:
        """A tone that jitters periodically is a row of lines, on which the loops can lock. MSK has none."""
        is_central = np.abs(np.fft.fftfreq(_LENGTH, 1 / self._rate_hz)) < _COMB_REACH_HZ
        power = np.sort(squared_magnitude(scipy.fft.fft(combined * _HANN)[:, is_central]))
        return np.asarray(power[:, -_COMB_BINS] > _COMB_HEIGHT * power[:, power.shape[1] // 3])

    def _vote(self, n: int, samples: Complexes, noise_density: float) -> None:
        """The square of MSK has two lines, whatever its baud."""
        is_near = np.abs(np.fft.fftfreq(_LENGTH, 1 / self._rate_hz)) < _MSK_REACH_HZ
        spectrum = scipy.fft.fft(samples.astype(complex)) * is_near
        snr = min(squared_magnitude(spectrum[is_near]).mean() / (noise_density + 1e-30) - 1, 1e6)
        if snr <= _MIN_SNR:
            return
        squared = scipy.fft.ifft(spectrum) ** 2
        power = squared_magnitude(scipy.fft.fft(squared, 2 * _LENGTH))  # padded, for lines between bins
        line_hz = np.fft.fftfreq(2 * _LENGTH, 1 / self._rate_hz)
        top_hz = line_hz[power.argmax()]
        may_pair = (np.abs(line_hz + top_hz) <= _CENTRE_REACH_HZ) & (np.abs(line_hz - top_hz) >= _MIN_BAUD)
        share = np.sqrt(power.max() * (power * may_pair).max()) / (_LENGTH * squared_magnitude(squared).sum())
        # Gaussian noise leaves the signal this part of the power of the square.
        self._votes[int(share > _MIN_LINE_SHARE * snr**2 / (snr**2 + 4 * snr + 2)), n] += 1
