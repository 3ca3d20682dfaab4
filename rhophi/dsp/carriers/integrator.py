"""Robust sums of each frame's matrices, kept in a bounded number of batches for the jackknife."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.matrices import powers

_MAX_BATCHES = 64
_MAX_WAITING_FRAMES = 32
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


class CarrierIntegrator:
    def __init__(self, carrier_count: int, channel_count: int, horizontal_count: int) -> None:
        self._horizontal_count = horizontal_count
        self._matrices = np.zeros(
            (3, carrier_count, _MAX_BATCHES, channel_count, channel_count), dtype=complex
        )
        self._exposures = np.zeros((2, carrier_count, _MAX_BATCHES))
        self._typical_noise: Floats | None = None
        self._waiting: list[tuple[Complexes, Floats, float]] = []
        self._waiting_locked: list[tuple[Complexes, Booleans]] = []
        self._weights_for_locked: list[tuple[Floats, Floats]] = []
        self._count = 1
        self._frames_per_batch = 1
        self._frames_in_last = 0

    def add_unlocked(self, in_band_and_noise: Complexes, exposure: Floats, trust: float) -> None:
        """Begin a frame. `trust` scales its weight."""
        if self._frames_in_last == self._frames_per_batch:
            self._open_batch()
        elif len(self._waiting) == _MAX_WAITING_FRAMES:
            self._sum_waiting()
        self._frames_in_last += 1
        self._waiting.append((in_band_and_noise, exposure, trust))

    def add_locked(self, matrices: Complexes, locked: Booleans) -> None:
        """Complete the frame with the phase-locked detector's matrices."""
        self._waiting_locked.append((matrices, locked.copy()))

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

    def _sum_waiting(self) -> None:
        """Frames are weighted together for speed, but added in order, so the timing changes no sum."""
        last = self._count - 1
        if self._waiting:
            matrices, exposure, trust = map(np.array, zip(*self._waiting, strict=True))
            weights = trust[:, None] * np.ones(exposure.shape)
            if self._typical_noise is not None:
                # Judge a frame before it is mixed with good ones.
                weights *= noise_weights(self._noise_levels(matrices[:, 1], exposure), self._typical_noise)
            _add_in_turn(self._matrices[:2, :, last], matrices * weights[:, None, :, None, None])
            _add_in_turn(self._exposures[0, :, last], weights * exposure)
            self._weights_for_locked += zip(weights, weights * exposure, strict=True)
            self._waiting.clear()
        if count := len(self._waiting_locked):
            matrices, locked = map(np.array, zip(*self._waiting_locked, strict=True))
            weights, exposure = np.array(self._weights_for_locked[:count]).swapaxes(0, 1)
            _add_in_turn(self._matrices[2, :, last], matrices * weights[..., None, None])
            _add_in_turn(self._exposures[1, :, last], exposure * locked)
            del self._weights_for_locked[:count], self._waiting_locked[:]

    def _open_batch(self) -> None:
        self._sum_waiting()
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
        self._sum_waiting()
        levels = self._batch_noise()
        ordered = np.sort(levels, axis=1)
        middle = self._count // 2 if self._count >= _MIN_BATCHES_TO_JUDGE else 0
        return noise_weights(levels, ordered[:, middle, None])


def _add_in_turn(sums: Floats | Complexes, terms: Floats | Complexes) -> None:
    for term in terms:
        sums += term


def noise_weights(levels: Floats, typical: Floats) -> Floats:
    """Weights from the noise beside the carrier. It is independent of the signal, so they add no bias."""
    ratios = np.divide(levels, typical, out=np.ones_like(levels), where=typical > 0)
    return np.asarray(_NOISE_TOLERANCE / np.maximum(ratios.max(axis=-1), _NOISE_TOLERANCE))
