"""The record in twelve spans of time, each fitted by itself, and those of them that a machine disturbed."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.dsp.common.matrices import powers, small_condition
from rhophi.dsp.natural.fourier.regression import fit
from rhophi.dsp.natural.fourier.sums import SumLayout, weighted_total, window_count

SPAN_COUNT = 12
MIN_SPAN_COUNT = 8.0  # independent Fourier coefficients

_MIN_SPAN_WINDOWS = 4
_QUIET_SPANS = 3
_SIGMAS = 4.0
_MIN_DEPARTURE = 0.025  # of the row
# Over the quiet spans, in power. A source that matters at all adds to the output, and does one of the others.
_LOUDER = 1.5
_WORSE = 2.0  # the share of misfit, or the polarization of H
_OVERWHELMING = 25.0  # H
_MAX_TIPPER_BIAS = 0.5


@dataclass(frozen=True)
class Spans:
    """Axes are bands x outputs x spans, then inputs."""

    values: Complexes
    variance: Floats  # of the row; infinite for a span that does not count
    bias_limit: Floats  # 0 with a remote
    misfit: Floats  # 1 less the coherence
    output_power: Floats
    input_power: Floats
    condition: Floats  # of <H H*>
    least_size: Floats  # a tipper may be zero, so its changes are measured against 1

    @property
    def sizes(self) -> Floats:
        return np.asarray(np.maximum(np.linalg.norm(self.values, axis=-1), self.least_size))

    def without(self, left_out: Booleans) -> "Spans":
        return replace(self, variance=np.where(left_out, np.inf, self.variance))


def span_edges(piece_count: int) -> Integers:
    return np.linspace(0, piece_count, SPAN_COUNT + 1).astype(int)


def fit_spans(sums: Complexes, layout: SumLayout, per_window: Floats, is_tipper: Booleans) -> Spans | None:
    """Loud and quiet windows count alike. `per_window` is the independent coefficients, bands x outputs.

    Robust weights would follow the longer part of a record, right or wrong, so the spans have none.
    """
    counts = window_count(sums)
    if sums.shape[2] < SPAN_COUNT or counts.sum(axis=-1).max() < SPAN_COUNT * _MIN_SPAN_WINDOWS:
        return None
    power = powers(layout.matrix(sums)[..., layout.inputs, layout.inputs]).sum(axis=-1)
    weights, edges = counts / np.where(power > 0, power, np.inf), span_edges(sums.shape[2])
    totals = np.stack(
        [weighted_total(sums[:, :, a:b], weights[..., a:b]) for a, b in pairwise(edges)], axis=2
    )
    totals[..., -1] = windows = np.add.reduceat(counts, edges[:-1], axis=-1)
    shape, independent = windows.shape, windows * per_window[..., None]
    fitted = fit(totals.reshape(len(sums), -1, 1, sums.shape[-1]), layout, independent.reshape(len(sums), -1))
    # A geometric mean, which one burst does not sway.
    logs = counts * np.log(np.maximum(power, 1e-300) / np.maximum(counts, 1e-9))
    input_power = np.exp(np.add.reduceat(logs, edges[:-1], axis=-1) / np.maximum(windows, 1e-9))
    return Spans(
        fitted.transfer.reshape(*shape, -1),
        np.where(independent >= MIN_SPAN_COUNT, fitted.variance.sum(axis=-1).reshape(shape), np.inf),
        fitted.bias_limit.reshape(shape) * (not layout.has_remote),
        1 - fitted.coherence.reshape(shape),
        layout.matrix(totals)[..., 0, 0].real / np.maximum(windows, 1e-9) * input_power,
        input_power,
        small_condition(fitted.input_power).reshape(shape),
        np.broadcast_to(is_tipper[:, None] * 1.0, shape),
    )


def disturbed_spans(spans: Spans, suspected: Booleans) -> Booleans:
    """Those that depart from the quietest spans, and show a source that the quietest lack.

    A changed rig departs too, but leaves the coherence and the polarization as they were. The spans that
    faster bands found disturbed, `suspected`, need only be louder.
    """
    counts = np.isfinite(spans.variance)
    order = np.argsort(np.where(counts, spans.output_power, np.inf), axis=-1)
    is_quiet = (np.argsort(order, axis=-1) < _QUIET_SPANS) & counts
    shares = is_quiet / _QUIET_SPANS

    def quiet(values: Floats) -> Floats:
        return np.asarray((np.where(is_quiet, values, 0) * shares).sum(axis=-1, keepdims=True))

    usual = (spans.values * shares[..., None]).sum(axis=-2, keepdims=True)
    size, bias = np.linalg.norm(usual, axis=-1), quiet(spans.bias_limit)
    # The misfit of a tipper says little about noise in H, since hz may be all noise.
    bias = np.minimum(bias, np.where(spans.least_size > 0, _MAX_TIPPER_BIAS, 0.99))
    slack = _SIGMAS * np.sqrt((spans.variance + quiet(spans.variance) / _QUIET_SPANS) / 2)
    slack += size * bias / (1 - bias) + _MIN_DEPARTURE * np.maximum(size, spans.least_size)
    has_source = (spans.misfit > _WORSE * quiet(spans.misfit)) | (
        _WORSE * spans.condition < quiet(spans.condition)
    )
    has_source |= spans.input_power > _OVERWHELMING * quiet(spans.input_power)
    is_louder = spans.output_power > _LOUDER * quiet(spans.output_power)
    has_reference = counts.sum(axis=-1, keepdims=True) > _QUIET_SPANS
    departs = np.linalg.norm(spans.values - usual, axis=-1) > slack
    return np.asarray(((departs & has_source) | suspected) & is_louder & has_reference & ~is_quiet)


def pieces_in(marked: Booleans, piece_count: int) -> Booleans:
    """From a mark for each span to one for each piece. With few pieces, one reaches into several spans."""
    if piece_count >= SPAN_COUNT * _MIN_SPAN_WINDOWS:
        return np.repeat(marked, np.diff(span_edges(piece_count)), axis=-1)
    middles = (np.arange(piece_count) + 0.5) / piece_count
    distances = np.abs(middles - (np.arange(SPAN_COUNT)[:, None] + 0.5) / SPAN_COUNT)
    return np.asarray(marked @ (distances < 0.5 / SPAN_COUNT + 1 / piece_count))
