"""Stacks of small matrices, mostly cross-spectral ones. The matrices are the last two axes."""

from typing import TypeVar

import numpy as np

from rhophi.core.arrays import Complexes, Floats

Values = TypeVar("Values", Complexes, Floats)

FLOAT32_FLOOR = 1e-5
DEAD_CHANNEL_POWER = 1e-28

_TINY = 1e-150
_FLOAT64_FLOOR = 1e-14  # fifty times the rounding of a double


def regular(matrices: Values, least: float | Floats = 0.0) -> Values:
    """With `least` added to the diagonal, or more where that would not stand above the rounding.

    Constant, quantised or duplicated channels make a matrix singular; this one can be inverted.
    """
    lift = np.maximum(_FLOAT64_FLOOR * np.abs(matrices).max(axis=(-2, -1), keepdims=True) + _TINY, least)
    return np.asarray(matrices + lift * np.eye(matrices.shape[-1]))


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
    ratios, vectors = np.linalg.eigh(whiten @ in_band @ whiten.conj().mT)
    weights = (whiten.conj().mT @ vectors[..., -1:])[..., 0]
    return weights / np.sqrt(np.maximum(ratios[..., -1:], 1e-12)), ratios


def coherences_of(in_band: Complexes, output: Floats, source: Floats) -> list[float | None]:
    """|<a b*>|^2 / (<a a*> <b b*>) between two real combinations of the channels, for each matrix."""
    axes = np.stack([output, source], axis=-1)
    return [
        min(1.0, abs(cross) ** 2 / both) if (both := first.real * second.real) > 0 else None
        for (first, cross), (_, second) in (axes.mT @ in_band @ axes).tolist()
    ]


def coherence_of(in_band: Complexes, output: Floats, source: Floats) -> float | None:
    return coherences_of(in_band[None], output, source)[0]


def small_inverse(matrix: Complexes) -> Complexes:
    """Of 1 x 1 or 2 x 2 matrices, in closed form for speed. A singular one gives zero."""
    if matrix.shape[-1] == 1:
        adjugate, determinant = np.ones_like(matrix), matrix
    else:
        adjugate = matrix[..., ::-1, ::-1].swapaxes(-1, -2) * np.array([[1, -1], [-1, 1]])
        determinant = matrix[..., :1, :1] * matrix[..., 1:, 1:] - matrix[..., :1, 1:] * matrix[..., 1:, :1]
    return np.asarray(adjugate / np.where(np.abs(determinant) > _TINY, determinant, np.inf))


def small_condition(matrix: Complexes) -> Floats:
    """The small singular value over the large one, for 1 x 1 or 2 x 2. It is much faster than an SVD."""
    size = np.linalg.norm(matrix, axis=(-2, -1))
    if matrix.shape[-1] == 1:
        return np.asarray(size > 0, dtype=float)
    unit = matrix / np.maximum(size, _TINY)[..., None, None]
    product = np.abs(unit[..., 0, 0] * unit[..., 1, 1] - unit[..., 0, 1] * unit[..., 1, 0])
    return np.asarray(2 * product / (1 + np.sqrt(np.maximum(1 - 4 * product**2, 0))))
