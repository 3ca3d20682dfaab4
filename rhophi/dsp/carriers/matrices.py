"""Stacks of small cross-spectral matrices, one for each carrier."""

import numpy as np

from rhophi.core.arrays import Complexes, Floats

FLOAT32_FLOOR = 1e-5
DEAD_CHANNEL_POWER = 1e-28


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def cross_products(rows: Complexes, weights: Floats) -> Complexes:
    """The weighted sum of x x^H along each row. Matrices this small are quicker without BLAS's product."""
    weighted = rows * weights[:, None]
    return np.asarray(np.vecdot(rows[:, None], weighted[:, :, None]))


def powers(matrices: Complexes) -> Floats:
    return np.asarray(np.einsum("...ii->...i", matrices).real)


def squared_magnitude(values: Complexes) -> Floats:
    return np.asarray(np.square(np.abs(values)))


def whitener(matrices: Complexes, reference: Complexes) -> Complexes:
    """W with W M W^H = 1. A floor relative to `reference` keeps noise-free or dead channels harmless."""
    floor = FLOAT32_FLOOR * (powers(reference) + powers(matrices)) + DEAD_CHANNEL_POWER
    floored = matrices.astype(np.complex128) + floor[..., None] * np.eye(matrices.shape[-1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(floored)))


def best_combination(in_band: Complexes, noise: Complexes) -> tuple[Complexes, Floats]:
    """The weights w that give w^H x the best signal-to-noise ratio, and all such ratios, rising.

    This is the top generalised eigenvector. It depends on the shape of the noise matrix, not its level.
    """
    whiten = whitener(noise, in_band)
    ratios, vectors = np.linalg.eigh(whiten @ in_band @ adjoint(whiten))
    weights = (adjoint(whiten) @ vectors[..., -1:])[..., 0]
    return weights / np.sqrt(np.maximum(ratios[..., -1:], 1e-12)), ratios
