"""Tests for a change of the transfer function during the record: a reversed cable, a gain, a turning coil."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.natural.fourier.spans import SPAN_COUNT, Spans
from rhophi.dsp.natural.repair.whitener import median_where

_MIN_CHANGE = 0.1  # of the size of the row
_CHANGE_SIGMAS = 4.0
_MAX_DOUBT = 0.15  # of the row. Spans with a larger error than this are left out of the test
_MIN_BANDS = 2

_HARMLESS_CHANGE = 0.02  # of the row; a value is wrong from 2.5 %
_POOLED_SIGMAS = 5.0  # of a complex value; noise passes this once in 4000 records, over all 60 divisions
_SHARED_NOISE = 1.5  # in variance: neighbouring bands overlap
_NOISY = 4.0  # in medians of the misfit; the robust weights leave little of such a span
_BIAS_PLAY = 0.25  # how much of its bias limit a span's bias may change by, at the same coherence


def joined(spans: list[Spans]) -> Spans:
    """Of all bands, without the spans that are far noisier than the others."""
    every = Spans(*map(np.concatenate, zip(*(vars(each).values() for each in spans), strict=True)))
    return every.without(
        every.misfit > _NOISY * median_where(every.misfit, np.isfinite(every.variance))[..., None]
    )


def changed_outputs(spans: Spans) -> Booleans:
    """Whether two spans differ grossly. A fault of the rig shows in most bands."""
    sizes = spans.sizes
    doubts = _CHANGE_SIGMAS * np.sqrt(spans.variance / 2)
    doubts += spans.bias_limit * np.linalg.norm(spans.values, axis=-1)
    precise = doubts < _MAX_DOUBT * sizes
    slack = np.where(precise, doubts + _MIN_CHANGE / 2 * sizes, np.inf)
    distances = np.linalg.norm(spans.values[:, :, None] - spans.values[:, :, :, None], axis=-1)
    changed = (distances > slack[:, :, None] + slack[..., None]).any(axis=(2, 3)).sum(axis=0)
    return np.asarray(changed >= np.maximum(_MIN_BANDS, (precise.sum(axis=2) > 1).sum(axis=0) / 3))


def shared_changes(spans: Spans) -> Floats:
    """A change that no band shows by itself, as a share of the row; 0 if there is none.

    Each run of spans is compared with the rest, along the row (a gain) and across it (a turn), in all bands
    together. Returns bands x outputs: no band is given more than its own spans allow.
    """
    counts = np.isfinite(spans.variance)
    values, variance = spans.values * counts[..., None], np.where(counts, spans.variance, 0)
    mean = values.sum(axis=2) / np.maximum(counts.sum(axis=2), 1)[..., None]
    size = np.maximum(np.linalg.norm(mean, axis=-1), np.maximum(spans.least_size[..., 0], 1e-150))
    axes = np.stack([mean.conj(), mean[..., ::-1] * [1, -1][: mean.shape[-1]]][: mean.shape[-1]], axis=-1)
    shares = values @ axes / size[..., None, None] ** 2

    inside, outside = (each * counts[:, :, None] for each in (_RUNS, 1 - _RUNS))
    has_both = inside.any(axis=-1) & outside.any(axis=-1)
    inside, outside = (each / np.maximum(each.sum(axis=-1, keepdims=True), 1) for each in (inside, outside))
    changes = (inside - outside) @ shares
    noise = ((inside**2 + outside**2) @ variance[..., None])[..., 0] / size[..., None] ** 2 / mean.shape[-1]
    lacking = spans.bias_limit / np.maximum(1 - spans.bias_limit, 0.01)
    biases = [(each @ lacking[..., None])[..., 0] for each in (inside, outside)]
    play = np.abs(biases[0] - biases[1]) + _BIAS_PLAY * np.minimum(*biases)
    play *= (np.linalg.norm(mean, axis=-1) / size)[..., None]

    weights = has_both / (noise + play**2 + _HARMLESS_CHANGE**2 / 100)
    weights /= np.maximum(weights.sum(axis=0), 1e-300)
    pooled = np.linalg.norm((weights[..., None] * changes).sum(axis=0), axis=-1)
    error = np.sqrt(_SHARED_NOISE * (weights**2 * noise).sum(axis=0) / 2)
    excess = pooled - (weights * play).sum(axis=0) - _POOLED_SIGMAS * error
    found = np.where((excess > 0) & (pooled > _HARMLESS_CHANGE), pooled + error, 0)
    worst = found.argmax(axis=-1)[None, :, None]
    own = np.where(has_both, np.linalg.norm(changes, axis=-1) + 2 * np.sqrt(noise), np.inf)
    allowed = np.minimum(found.max(axis=-1), np.take_along_axis(own, worst, axis=-1)[..., 0])
    return np.where(allowed > _HARMLESS_CHANGE, allowed, 0)


_RUNS = np.array(
    [
        (start <= np.arange(SPAN_COUNT)) & (np.arange(SPAN_COUNT) < end)
        for start in range(1, SPAN_COUNT)
        for end in range(start + 1, SPAN_COUNT + 1)
    ],
    float,
)
