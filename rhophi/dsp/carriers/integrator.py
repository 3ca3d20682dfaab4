"""Robust sums of each frame's matrices, kept in a bounded number of batches for the jackknife."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.carriers.matrices import powers

_MAX_BATCHES = 64
_NOISE_TOLERANCE = 2.0  # times the median noise, beyond which weight falls with the inverse variance
_MIN_BATCHES_TO_JUDGE = 5


@dataclass(frozen=True)
class Batches:
    """Weighted sums over consecutive stretches of time. Every array starts with carriers x batches."""

    in_band: Complexes
    noise: Complexes
    locked: Complexes  # the phase-locked detector's
    exposure: Floats  # frames' worth of open gate
    locked_exposure: Floats


class Integrator:
    def __init__(self, carrier_count: int, channel_count: int, horizontal_count: int) -> None:
        self._horizontal_count = horizontal_count
        self._matrices = np.zeros(
            (3, carrier_count, _MAX_BATCHES, channel_count, channel_count), dtype=complex
        )
        self._exposures = np.zeros((2, carrier_count, _MAX_BATCHES))
        self._typical_noise: Floats | None = None
        self._frame_weight, self._frame_exposure = np.zeros((2, carrier_count))
        self._count = 1
        self._frames_per_batch = 1
        self._frames_in_last = 0

    def add_unlocked(self, in_band: Complexes, noise: Complexes, exposure: Floats, trust: float) -> None:
        """Begin a frame. `trust` scales its weight."""
        if self._frames_in_last == self._frames_per_batch:
            self._open_batch()
        self._frames_in_last += 1
        self._frame_weight = np.full(len(exposure), trust)
        if self._typical_noise is not None:
            # Judge a frame before it is mixed with good ones.
            self._frame_weight *= _weights(self._noise_levels(noise, exposure), self._typical_noise)
        self._frame_exposure = self._frame_weight * exposure
        self._matrices[:2, :, self._count - 1] += (
            np.array([in_band, noise]) * self._frame_weight[:, None, None]
        )
        self._exposures[0, :, self._count - 1] += self._frame_exposure

    def add_locked(self, matrices: Complexes, locked: Booleans) -> None:
        """Complete the frame with what the loops made of it."""
        self._matrices[2, :, self._count - 1] += matrices * self._frame_weight[:, None, None]
        self._exposures[1, :, self._count - 1] += self._frame_exposure * locked

    def means(self) -> tuple[Complexes, Complexes]:
        """The matrices in the band and beside it."""
        weights = self._batch_weights()
        exposure = (weights * self._exposures[0, :, : self._count]).sum(axis=1, keepdims=True)
        weights = (weights / (exposure + 1e-30))[:, None]
        sums = self._matrices[:2, :, : self._count]
        in_band, noise = (weights @ sums.reshape(*sums.shape[:3], -1)).reshape(2, -1, *sums.shape[3:])
        return in_band, noise

    def batches(self) -> Batches:
        weights = self._batch_weights()
        in_band, noise, locked = self._matrices[:, :, : self._count] * weights[..., None, None]
        exposure, locked_exposure = self._exposures[..., : self._count] * weights
        return Batches(in_band, noise, locked, exposure, locked_exposure)

    def _open_batch(self) -> None:
        if self._count == _MAX_BATCHES:
            weights = self._batch_weights()
            for sums in (self._matrices, self._exposures):
                weighted = sums * weights.reshape(weights.shape + (1,) * (sums.ndim - 3))
                sums[:] = 0
                sums[:, :, : _MAX_BATCHES // 2] = weighted[:, :, ::2] + weighted[:, :, 1::2]
            self._count //= 2
            self._frames_per_batch *= 2
        if self._frames_per_batch > 1:
            self._typical_noise = np.sort(self._batch_noise(), axis=1)[:, self._count // 2]
        self._count += 1
        self._frames_in_last = 0

    def _batch_noise(self) -> Floats:
        return self._noise_levels(self._matrices[1, :, : self._count], self._exposures[0, :, : self._count])

    def _noise_levels(self, noise: Complexes, exposure: Floats) -> Floats:
        return np.asarray(powers(noise)[..., : self._horizontal_count] / (exposure[..., None] + 1e-30))

    def _batch_weights(self) -> Floats:
        levels = self._batch_noise()
        ordered = np.sort(levels, axis=1)
        middle = self._count // 2 if self._count >= _MIN_BATCHES_TO_JUDGE else 0
        return _weights(levels, ordered[:, middle, None])


def _weights(levels: Floats, typical: Floats) -> Floats:
    """Judged by the noise beside the carrier, which has no say in the result, so weighting adds no bias."""
    ratios = np.divide(levels, typical, out=np.ones_like(levels), where=typical > 0)
    return np.asarray(_NOISE_TOLERANCE / np.maximum(ratios.max(axis=-1), _NOISE_TOLERANCE))
