"""A test for a change of the transfer function during the record, as when a cable is reversed.

Robust weights follow the longer part, right or wrong, so the parts are compared without them.
"""

from itertools import pairwise

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.natural.fourier.regression import fit
from rhophi.dsp.natural.fourier.sums import SumLayout, weighted_total, window_count

_PART_COUNT = 12
_MIN_PART_WINDOWS = 4
_MIN_CHANGE = 0.1  # of the size of the row
_CHANGE_SIGMAS = 4.0
_MAX_DOUBT = 0.15  # of the row. Parts with a larger error than this are left out of the test
_MIN_BANDS = 2


def consecutive_parts(sums: Complexes, layout: SumLayout) -> Complexes | None:
    """Bands x outputs x parts x entries, in which loud and quiet windows count alike."""
    counts = window_count(sums)
    if sums.shape[2] < _PART_COUNT or counts.sum(axis=-1).max() < _PART_COUNT * _MIN_PART_WINDOWS:
        return None
    power = np.einsum("...ii->...", layout.matrix(sums)[..., layout.inputs, layout.inputs]).real
    weights = counts / np.where(power > 0, power, np.inf)
    edges = np.linspace(0, sums.shape[2], _PART_COUNT + 1).astype(int)
    parts = np.stack([weighted_total(sums[:, :, a:b], weights[..., a:b]) for a, b in pairwise(edges)], axis=2)
    parts[..., -1] = np.add.reduceat(counts, edges[:-1], axis=-1)
    return parts


def changed_outputs(parts: Complexes, counts: Floats, layout: SumLayout, least_sizes: Floats) -> Booleans:
    """`counts` is the independent coefficients of each part. A fault of the rig shows in most bands."""
    band_count, output_count = parts.shape[:2]
    shape = (band_count, output_count, _PART_COUNT)
    fitted = fit(parts.reshape(band_count, -1, 1, parts.shape[-1]), layout, counts.reshape(band_count, -1))
    values = fitted.transfer.reshape(*shape, -1)
    own_sizes = np.linalg.norm(values, axis=-1)
    sizes = np.maximum(own_sizes, least_sizes[:, None])
    doubts = _CHANGE_SIGMAS / np.sqrt(2) * np.sqrt(fitted.variance.sum(axis=-1)).reshape(shape)
    if not layout.has_remote:
        doubts += fitted.bias_limit.reshape(shape) * own_sizes
    precise = (doubts < _MAX_DOUBT * sizes) & (counts >= 2 * _MIN_PART_WINDOWS)
    slack = np.where(precise, doubts + _MIN_CHANGE / 2 * sizes, np.inf)
    distances = np.linalg.norm(values[:, :, None] - values[:, :, :, None], axis=-1)
    changed = (distances > slack[:, :, None] + slack[..., None]).any(axis=(2, 3)).sum(axis=0)
    return np.asarray(changed >= np.maximum(_MIN_BANDS, (precise.sum(axis=2) > 1).sum(axis=0) / 3))
