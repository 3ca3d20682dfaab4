"""Burg's recursion for several channels, in the form of Nuttall and Strand. One channel gives Burg's own.

Leading axes of all arrays are independent problems, solved at once.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.matrices import regular

_RIDGE = 1e-13  # of a channel's power; keeps dead, identical and noiseless channels solvable
_WHITE_FLOOR = 1e-11  # above the rounding of lagged products, which could make a power negative
_SAMPLES_PER_COEFFICIENT = 3
_PATIENCE = 64  # orders


@dataclass(frozen=True)
class Autoregression:
    """The sum over k of taps[k] @ (x[t - k] / scales) is `root` times unit white noise."""

    taps: Floats  # lags x channels x channels; the first is the identity
    root: Floats
    scales: Floats

    @property
    def order(self) -> int:
        return int(self.taps.shape[-3]) - 1

    def density(self, cycles_per_sample: Floats) -> Complexes:
        """Frequencies x channels x channels: <a b*>, two-sided, at one sample a second."""
        delays = np.exp(-2j * np.pi * np.outer(cycles_per_sample, np.arange(self.order + 1)))
        flat = np.asarray(delays @ self.taps.reshape(*self.taps.shape[:-2], -1), dtype=complex)
        return self._density(flat.reshape(*flat.shape[:-1], *self.taps.shape[-2:]))

    def density_on_grid(self, length: int) -> Complexes:
        """The same at the frequencies of a real FFT, which must be longer than the order."""
        return self._density(np.fft.rfft(self.taps, length, axis=-3))

    def information(self, sample_count: float) -> Floats:
        """Akaike's criterion with Hurvich and Tsai's correction for short records. Less is better."""
        channels = self.root.shape[-1]
        used = self.order * channels
        penalty = channels * (sample_count + used) / max(sample_count - used - channels - 1, 1e-3)
        return np.asarray(2 * np.linalg.slogdet(self.root)[1] + penalty)

    def _density(self, whitening: Complexes) -> Complexes:
        whitening = regular(whitening, _RIDGE)  # a noiseless tone is a zero of it
        colouring = 1 / whitening if whitening.shape[-1] == 1 else np.linalg.inv(whitening)
        root = self.scales[..., None, :, None] * colouring @ self.root[..., None, :, :]
        return np.asarray(root @ root.conj().mT)


def highest_order(sample_count: float, channel_count: int) -> int:
    return int(sample_count / (_SAMPLES_PER_COEFFICIENT * channel_count))


def best_model(models: Iterable[Autoregression], sample_count: float) -> Autoregression:
    """The order with the least `information` on the first problem. The search ends well past it."""
    best, least = None, np.inf
    for model in models:
        information = float(model.information(sample_count).flat[0])
        if best is None or information < least:
            best, least = model, information
        if model.order > 2 * best.order + _PATIENCE:
            break
    assert best is not None
    return best


def fit_records(records: Sequence[Floats], max_order: int) -> Iterator[Autoregression]:
    """Every order from 0, for records of channels x samples with zero mean. Nothing spans two records."""
    samples = np.concatenate(records, axis=-1, dtype=np.float64)
    scales = _scales(np.mean(samples**2, axis=-1))
    forward, backward = samples / scales[..., None], samples / scales[..., None]
    count = samples.shape[-1]
    recursion = _Recursion(forward @ forward.mT / count, scales)
    yield recursion.model
    joints = np.cumsum([record.shape[-1] for record in records[:-1]], dtype=int)
    # numpy's matrix product is slow for 1 x 1 matrices.
    times = np.multiply if samples.shape[-2] == 1 else np.matmul
    for order in range(1, max_order + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        # The pairs that have just come to reach across a joint; those that did before are zero already.
        across = (joints[:, None] - np.array([1, order])).ravel()
        across = across[(across >= 0) & (across < forward.shape[-1])]
        forward[..., across] = backward[..., across] = 0
        ahead, behind = recursion.advance(
            forward @ forward.mT / count, backward @ backward.mT / count, forward @ backward.mT / count
        )
        forward_step, backward_step = times(ahead, backward), times(behind, forward)
        forward += forward_step
        backward += backward_step
        yield recursion.model


def fit_products(products: Floats, channel_count: int, max_order: int) -> Iterator[Autoregression]:
    """Every order from 0, from the mean outer product of the vector x[t], x[t - 1], x[t - 2], ..."""
    scales = _scales(np.einsum("...ii->...i", products)[..., :channel_count])
    stacked = np.tile(scales, products.shape[-1] // channel_count)
    products = products / (stacked[..., None] * stacked[..., None, :])
    products += _WHITE_FLOOR * np.eye(products.shape[-1])
    recursion = _Recursion(products[..., :channel_count, :channel_count], scales)
    yield recursion.model
    for order in range(1, max_order + 1):
        now, before = slice(order * channel_count), slice(channel_count, (order + 1) * channel_count)
        forward, backward = _side_by_side(recursion.forward_taps), _side_by_side(recursion.backward_taps)
        recursion.advance(
            forward @ products[..., now, now] @ forward.mT,
            backward @ products[..., before, before] @ backward.mT,
            forward @ products[..., now, before] @ backward.mT,
        )
        yield recursion.model


class _Recursion:
    """It carries square roots of the error covariances, which rounding cannot make negative."""

    def __init__(self, covariance: Floats, scales: Floats) -> None:
        identity = np.eye(covariance.shape[-1])
        self._ridge, self._scales = _RIDGE * identity, scales
        powers, axes = np.linalg.eigh(covariance)
        self._roots = np.array([axes * np.sqrt(np.maximum(powers, _RIDGE))[..., None, :]] * 2)
        self.forward_taps: Floats = np.broadcast_to(identity, covariance.shape)[..., None, :, :]
        self.backward_taps = self.forward_taps

    @property
    def model(self) -> Autoregression:
        return Autoregression(self.forward_taps, self._roots[0], self._scales)

    def advance(self, forward: Floats, backward: Floats, cross: Floats) -> tuple[Floats, Floats]:
        """From the mean products of the prediction errors to the next two reflection coefficients."""
        roots, inverses = self._roots, np.linalg.inv(self._roots)
        # Sylvester's equation of the whitened errors, F partial + partial B = 2 C, on the axes of F and B.
        powers, axes = np.linalg.eigh(inverses @ (np.array([forward, backward]) + self._ridge) @ inverses.mT)
        turned = axes[0].mT @ inverses[0] @ cross @ inverses[1].mT @ axes[1]
        turned = 2 * turned / np.maximum(powers[0][..., :, None] + powers[1][..., None, :], _RIDGE)
        left, correlations, right = np.linalg.svd(axes[0] @ turned @ axes[1].mT)
        correlations = np.minimum(correlations, 1 - _RIDGE)[..., None, :]
        partial = (left * correlations) @ right
        ahead, behind = -roots[0] @ partial @ inverses[1], -roots[1] @ partial.mT @ inverses[0]
        self._roots = roots @ np.array([left, right.mT]) * np.sqrt(1 - correlations**2)

        blank = np.zeros_like(self.forward_taps[..., :1, :, :])
        forward_taps = np.concatenate([self.forward_taps, blank], axis=-3)
        backward_taps = np.concatenate([blank, self.backward_taps], axis=-3)
        self.forward_taps = forward_taps + ahead[..., None, :, :] @ backward_taps
        self.backward_taps = backward_taps + behind[..., None, :, :] @ forward_taps
        return ahead, behind


def _scales(power: Floats) -> Floats:
    return np.sqrt(np.where(power > 0, power, 1.0))


def _side_by_side(taps: Floats) -> Floats:
    return taps.swapaxes(-2, -3).reshape(*taps.shape[:-3], taps.shape[-1], -1)
