"""Robust regression of one output on the inputs, for many bands and outputs at once."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.jackknife import effective_count, jackknife_variance, leave_one_out
from rhophi.dsp.common.matrices import powers, small_condition, small_inverse
from rhophi.dsp.natural.fourier.sums import SumLayout, add_neighbours, weighted_total, window_count
from rhophi.dsp.natural.repair.whitener import median_where
from rhophi.dsp.natural.transfer import bias_limit

_ITERATIONS = 4
# In medians of the pieces' power:
_FULL_WEIGHT_RESIDUAL = 2.5
_REJECTED_RESIDUAL = 12.0
_FULL_WEIGHT_LEVERAGE = 25.0  # the strongest natural signal is the least biased, so this cap is high

_MIN_CHOICE = 48  # pieces; a quarter of fewer would fit well by chance
# Choosing by the output's power picks its noise too. Below this share of misfit, that gains far less.
_BETTER_FIT, _MAX_CLEAN_MISFIT = 3.0, 0.2
_LOUDER_H = 1.2

_RESIDUAL_FLOOR = 1e-6  # of the output's power: the precision of the sums
_JACKKNIFE_BLOCKS = 32
_MIN_BLOCK_WINDOWS = 4
_TINY = 1e-150


@dataclass(frozen=True)
class TransferFit:
    """Axes are bands x outputs, then inputs."""

    transfer: Complexes
    variance: Floats  # of the complex value
    coherence: Floats
    bias_limit: Floats  # the share by which the row is too low, if all the misfit is noise in H
    condition: Floats  # of the input-reference matrix: its small singular value over its large one
    input_power: Complexes  # <H H*>
    centroid: Complexes  # inputs x inputs; a slope dZ/dln(f) adds slope @ centroid to the transfer


def robust_weights(sums: Complexes, layout: SumLayout) -> Floats:
    """Bands x outputs x pieces, from 0 to 1: lower for a large residual, and for a large H (leverage)."""
    counts, power = window_count(sums), powers(layout.matrix(sums)[..., : layout.column_count, :])
    weights = _weights(sums, layout, power, counts)
    if counts.shape[-1] < _MIN_CHOICE:
        return weights
    is_clean = _clean_pieces(sums, layout, power, weights)
    bands = np.flatnonzero(~is_clean.all(axis=(1, 2)))
    if bands.size:
        clean = is_clean[bands]
        weights[bands] = clean * _weights(
            sums[bands] * clean[..., None], layout, power[bands] * clean[..., None], counts[bands] * clean
        )
    return weights


def _clean_pieces(sums: Complexes, layout: SumLayout, power: Floats, weights: Floats) -> Booleans:
    """Medians fail under a source that is on for half of the time or more.

    It adds power, so the quietest pieces are fitted by themselves. If that makes them far more coherent than
    the robust fit does, the pieces that agree with them are the clean ones. Otherwise all are.
    """
    counts = window_count(sums)
    in_h = _in_medians(power[..., layout.inputs].sum(axis=-1), counts)
    loudness = _in_medians(power[..., 0], counts) + in_h
    is_quiet = (loudness <= _lower_quartile(loudness, counts > 0)) & (counts > 0)
    robust, quiet = (
        _residual_power(sums, layout, _solve(layout.matrix(weighted_total(sums, each)), layout))
        / np.maximum(counts, _TINY)
        for each in (weights, is_quiet * 1.0)
    )
    usual, was = median_where(quiet, is_quiet)[..., None], median_where(robust, is_quiet)[..., None]
    misfit = median_where(quiet * counts / np.maximum(power[..., 0], _TINY), is_quiet)[..., None]
    has_source = (was > _BETTER_FIT * usual) & (misfit > _RESIDUAL_FLOOR) & (misfit < _MAX_CLEAN_MISFIT)
    is_clean = quiet <= _REJECTED_RESIDUAL * usual
    # A bad contact makes E quiet too, but leaves H as it is.
    in_clean, in_others = (
        median_where(in_h, each & (counts > 0))[..., None] for each in (is_clean, ~is_clean)
    )
    return np.asarray(is_clean | ~has_source | (in_others < _LOUDER_H * in_clean))


def _lower_quartile(values: Floats, valid: Booleans) -> Floats:
    ordered = np.sort(np.where(valid, values, np.inf), axis=-1)
    return np.take_along_axis(ordered, valid.sum(axis=-1, keepdims=True) // 4, axis=-1)


def _weights(sums: Complexes, layout: SumLayout, power: Floats, counts: Floats) -> Floats:
    # A burst in H would pull a least-squares start to itself and so hide its residual. Here no piece
    # counts for more than an ordinary one.
    weights = 1 / np.maximum(_in_medians(np.moveaxis(power, -1, 0), counts).max(axis=0), 1)

    references = layout.references
    spread = small_inverse(layout.matrix(weighted_total(sums, weights))[..., references, references])
    leverage = _in_medians(_trace_with(sums, layout, spread, references), counts)
    leverage_weights = _FULL_WEIGHT_LEVERAGE / np.maximum(leverage, _FULL_WEIGHT_LEVERAGE)
    for _ in range(_ITERATIONS):
        transfer = _solve(layout.matrix(weighted_total(sums, weights)), layout)
        residual = np.maximum(_residual_power(sums, layout, transfer), _RESIDUAL_FLOOR * power[..., 0])
        size = _in_medians(residual, counts)
        weights = leverage_weights * _FULL_WEIGHT_RESIDUAL / np.maximum(size, _FULL_WEIGHT_RESIDUAL)
        weights *= np.clip(2 - 2 * size / _REJECTED_RESIDUAL, 0, 1)
    return np.asarray(weights)


def fit(weighted: Complexes, layout: SumLayout, independent_count: Floats) -> TransferFit:
    """Each output over the inputs, in the units of the sums: (mV/km)/nT over root Hz for an impedance."""
    total_sums = weighted.sum(axis=2)
    total = layout.matrix(total_sums)
    inputs, references = layout.inputs, layout.references
    transfer = _solve(total, layout)
    output_power = np.maximum(total[..., 0, 0].real, _TINY)
    residual = _residual_power(total_sums[..., None, :], layout, transfer)[..., 0]
    residual = np.maximum(residual, _RESIDUAL_FLOOR * output_power)

    inverse = small_inverse(total[..., inputs, references])
    reference_power = total[..., references, references]
    gain = np.einsum("...ji,...jk,...ki->...i", inverse.conj(), reference_power, inverse).real
    freedom = np.maximum(independent_count - layout.input_count, 0.5)
    modelled = np.abs(gain) * (residual / freedom)[..., None]

    input_inverse = small_inverse(total[..., inputs, inputs])
    plain = _row_times(total[..., 0, inputs], input_inverse)
    explained = (plain * total[..., 0, inputs].conj()).sum(axis=-1).real
    return TransferFit(
        transfer,
        _blend_with_jackknife(modelled, weighted, layout),
        np.clip(explained / output_power, 0, 1),
        bias_limit(transfer, _row_times(transfer, input_inverse), residual),
        small_condition(total[..., inputs, references]),
        total[..., inputs, inputs],
        total[..., layout.moments, references] @ inverse,
    )


def _blend_with_jackknife(modelled: Floats, weighted: Complexes, layout: SumLayout) -> Floats:
    """The variance from the residuals while blocks are few, and from the jackknife as they grow many."""
    windows_per_piece = window_count(weighted).max(initial=1.0)
    pieces_per_block = max(weighted.shape[2] // _JACKKNIFE_BLOCKS, _MIN_BLOCK_WINDOWS / windows_per_piece, 1)
    blocks = add_neighbours(weighted, round(pieces_per_block))
    block_count = effective_count(window_count(blocks))[..., None]
    replicas = _solve(layout.matrix(leave_one_out(np.moveaxis(blocks, 2, 0))), layout)
    trust = np.clip((block_count - 3) / (_JACKKNIFE_BLOCKS / 2), 0, 1)
    return np.asarray(trust * jackknife_variance(replicas, block_count) + (1 - trust) * modelled)


def _solve(total: Complexes, layout: SumLayout) -> Complexes:
    """Z = <E R*> <H R*>^-1 (Gamble, Goubau and Clarke 1979), with R = H at a single site."""
    with_references = total[..., layout.references]
    return _row_times(with_references[..., 0, :], small_inverse(with_references[..., layout.inputs, :]))


def _row_times(row: Complexes, matrix: Complexes) -> Complexes:
    return np.asarray((row[..., None] * matrix).sum(axis=-2))


def _residual_power(sums: Complexes, layout: SumLayout, transfer: Complexes) -> Floats:
    misfit = np.concatenate([np.ones((*transfer.shape[:-1], 1)), -transfer], axis=-1)
    return _trace_with(sums, layout, misfit.conj()[..., None] * misfit[..., None, :], slice(misfit.shape[-1]))


def _trace_with(sums: Complexes, layout: SumLayout, form: Complexes, channels: slice) -> Floats:
    """trace(form @ matrix[channels, channels]) of every piece, as one real matrix product."""
    coefficients = np.zeros((*form.shape[:-2], layout.column_count, layout.column_count), dtype=complex)
    coefficients[..., channels, channels] = form.conj().swapaxes(-1, -2)
    flat = coefficients.reshape(*form.shape[:-2], -1).view(np.float64)
    return np.asarray((sums.view(np.float64)[..., : flat.shape[-1]] @ flat[..., None])[..., 0])


def _in_medians(power: Floats, counts: Floats) -> Floats:
    valid = np.broadcast_to(counts > 0, power.shape)
    median = median_where(power / np.maximum(counts, _TINY), valid)[..., None]
    return np.asarray(power / np.maximum(median * counts, _TINY))
