"""Small shifts and drifts between two streams that are already nearly aligned.

The ground's transfer does not change with time, so a change of delay can be told from it. A constant delay
cannot: every shift here is relative to the alignment at which the transfer was first learnt.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.remote.resampling import ClockShift
from rhophi.dsp.remote.search import steady_lines, steps_of

_FIRST_BIN = 2
_CELL_RATIO = 1.2
_LINE_EXCESS = 4.0
_MAX_POWER_MEDIANS = 4.0  # no window counts for more in a cell
_COEFFICIENTS_PER_INDEPENDENT = 2.1  # of Hann windows that overlap by half
_MIN_EVIDENCE = 15.0  # independent coefficients times coherence; about 2 by chance
_MAX_COHERENCE = 0.999
_MIN_SIGMAS = 7.0
_MIN_GAIN = 0.3
_MAX_CHANGE = 0.05
_TINY = 1e-200


@dataclass(frozen=True)
class Transfer:
    """From local to remote raw channels, as sums over cells of neighbouring frequencies."""

    cross: Complexes  # cells x remote x local
    local: Complexes  # cells x local x local
    remote: Floats  # cells x remote
    count: Floats  # cells; independent coefficients

    def plus(self, other: Self | None) -> Self:
        if other is None:
            return self
        return type(self)(
            self.cross + other.cross,
            self.local + other.local,
            self.remote + other.remote,
            self.count + other.count,
        )

    @cached_property
    def values(self) -> Complexes:
        return np.asarray(self.cross @ np.linalg.pinv(self.local, 1e-9, hermitian=True))

    @cached_property
    def coherence(self) -> Floats:
        explained = (self.values * self.cross.conj()).sum(axis=-1).real
        return np.asarray(np.clip(explained / np.maximum(self.remote, _TINY), 0, _MAX_COHERENCE))

    @cached_property
    def weights(self) -> Floats:
        """One over the noise power of a coefficient; zero where the coherence may be chance."""
        noise = self.remote * (1 - self.coherence) / np.maximum(self.count, 1)[:, None]
        return np.asarray((self.count[:, None] * self.coherence > _MIN_EVIDENCE) / np.maximum(noise, _TINY))

    def is_like(self, later: Self) -> bool:
        """False too when there is too little signal to tell."""

        def power(values: Complexes) -> Floats:
            return np.asarray((self.weights * ((values @ later.local) * values.conj()).sum(-1).real).sum(0))

        signal, change = power(self.values), power(later.values - self.values)
        by_chance = 2 * self.local.shape[-1] * (self.weights > 0).sum(axis=0)
        return bool(signal.any() and np.all(change <= 3 * by_chance + _MAX_CHANGE**2 * signal))


class MatchWindows:
    """Short spectra of both streams over one span. Shifts are in samples, and times from its middle."""

    def __init__(self, local: Floats, remote: Floats, length: int, top_cycles: float) -> None:
        import scipy.fft

        self._length = length
        cut = sliding_window_view(steps_of(np.vstack([local, remote])), length, axis=1)[:, :: length // 2]
        spectra = scipy.fft.rfft(cut * np.hanning(length).astype(np.float32))
        spectra = spectra[..., _FIRST_BIN : int(top_cycles * length)].astype(complex)
        bin_count = spectra.shape[-1]
        self._omega = 2 * np.pi * (_FIRST_BIN + np.arange(bin_count)) / length
        self._times = (np.arange(spectra.shape[1]) + 1) * length / 2 - local.shape[1] / 2
        starts = [0]
        while (following := max(starts[-1] + 3, round(starts[-1] * _CELL_RATIO))) < bin_count - 1:
            starts.append(following)
        self._starts, self._widths = np.array(starts), np.diff(starts, append=bin_count)

        kept = ~steady_lines((np.abs(spectra) ** 2).mean(axis=1), _LINE_EXCESS)
        power = self._by_cell(np.abs(spectra) ** 2 * kept)
        loudness = (power / np.maximum(np.median(power, axis=1, keepdims=True), _TINY)).max(axis=0)
        gains = np.sqrt(_MAX_POWER_MEDIANS / np.maximum(loudness, _MAX_POWER_MEDIANS))
        spectra *= np.repeat(gains, self._widths, axis=-1) * kept
        self._local, self._remote = spectra[: len(local)], spectra[len(local) :]
        self._count = self._by_cell(kept.astype(float)) * spectra.shape[1] / _COEFFICIENTS_PER_INDEPENDENT

    @cached_property
    def transfer(self) -> Transfer:
        def summed(first: Complexes) -> Complexes:
            products = np.einsum("owb,iwb->boi", first, self._local.conj())
            return np.add.reduceat(products, self._starts, axis=0)

        remote = self._by_cell((np.abs(self._remote) ** 2).sum(axis=1)).T
        return Transfer(summed(self._remote), summed(self._local), remote, self._count)

    def likeliest_drift(self, reach: float) -> float:
        """The one that leaves the most coherence. Only the low cells see a large one, so ask twice."""
        own = self.transfer
        cross = np.array([self._by_cell(self._remote * row.conj()) for row in self._local])
        omega = self._by_cell(self._omega) / self._widths
        steps = min(int(np.ceil(reach * omega[-1] * np.abs(self._times).max() / 0.3)), 1000)
        drifts = np.linspace(-reach, reach, 2 * steps + 1)
        turns = np.exp(1j * drifts[:, None, None] * omega[:, None] * self._times)
        summed = np.einsum("dcw,iowc->dcoi", turns, cross, optimize=True)
        inverse = np.linalg.pinv(own.local, 1e-9, hermitian=True)
        coherence = ((summed @ inverse) * summed.conj()).sum(axis=-1).real / np.maximum(own.remote, _TINY)
        scores = -np.log1p(-np.clip(coherence, 0, _MAX_COHERENCE)).sum(axis=-1) @ own.count
        return float(drifts[np.argmax(scores)])

    def misalignment(self, known: Transfer) -> ClockShift | None:
        """What must be added to the shift and the drift for `known` to hold; None if it holds for none."""
        predicted = np.einsum("boi,iwb->owb", np.repeat(known.values, self._widths, axis=0), self._local)
        weighted = predicted.conj() * np.repeat(known.weights, self._widths, axis=0).T[:, None]
        products, expected = (weighted * self._remote).sum(axis=0), (weighted * predicted).real.sum(axis=0)
        information = expected @ self._omega**2
        if np.count_nonzero(information > 1e-6 * information.max()) < 3:
            return None
        fineness = 8
        correlation = np.fft.irfft(np.pad(products.sum(axis=0), (_FIRST_BIN, 0)), fineness * self._length)
        lags = np.arange(-self._length, self._length + 1)  # an eighth of a window each way
        line = np.array([lags[np.argmax(correlation[lags])] / fineness, 0.0])

        design = np.column_stack([np.ones(len(self._times)), self._times])
        inverse = np.linalg.inv(design.T * information @ design)
        for _ in range(3):
            turned = products * np.exp(1j * np.outer(design @ line, self._omega))
            gain = turned.real.sum() / expected.sum()
            if gain < _MIN_GAIN:
                return None
            pulls = -turned.imag @ self._omega / max(gain, 1.0)
            step = inverse @ design.T @ pulls
            line += step
        if turned.real.sum() < _MIN_SIGMAS * np.linalg.norm(products):
            return None
        misfit = (pulls - information * (design @ step)) / min(gain, 1.0)
        # From the scatter of the windows; their overlap and the two fitted numbers hide a third of it.
        shift_std, drift_std = np.sqrt(1.5 * ((design @ inverse * misfit[:, None]) ** 2).sum(axis=0))
        return ClockShift(0.0, float(line[0]), float(line[1]), float(shift_std), float(drift_std))

    def _by_cell(self, values: Floats | Complexes) -> Floats:
        return np.asarray(np.add.reduceat(values, self._starts, axis=-1))
