"""From the archives to a sounding curve in physical units."""

from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.natural.bands import BAND_RATIO, Band
from rhophi.dsp.natural.level import BandGroup, Level, Plan
from rhophi.dsp.natural.regression import fit
from rhophi.dsp.natural.sums import window_count

_BEND_REACH = 2  # bands
_ERROR_GROWTH = 1.08  # the bend's correction adds 4 %, and so does the overlap between jackknife blocks
_ERROR_FLOOR = 1.5e-3  # of the size of the row: what leakage and band width leave on noiseless data


@dataclass(frozen=True)
class BandEstimate:
    """Arrays have one row for each output."""

    band: Band
    values: Complexes  # outputs x inputs; ohm, or a tipper
    std: Floats
    coherence: Floats
    bias_limit: Floats
    condition: Floats
    centroid: Complexes
    independent_count: Floats
    used_windows: Floats
    window_total: float
    line_share: float
    repair_count: int  # on this band's level and those above


def estimate_curve(top: Level, plan: Plan) -> list[BandEstimate]:
    """The bands that have a window, from the highest down."""
    estimates: list[BandEstimate] = []
    repair_count = 0
    for level in top.downwards():
        repair_count += level.repairer.outlier_count
        for group in level.groups:
            estimates += _estimate_group(group, plan, repair_count)
    return [_finished(each, plan) for each in _centred(estimates)]


def _estimate_group(group: BandGroup, plan: Plan, repair_count: int) -> list[BandEstimate]:
    weighted = group.archive.weighted()
    if weighted is None:
        return []
    used_windows = window_count(weighted).sum(axis=-1)
    independent_count = group.spectra.independent_counts(used_windows)
    fitted = fit(weighted, plan.layout, independent_count)
    line_shares = group.spectra.line_shares()
    return [
        BandEstimate(
            band,
            fitted.transfer[number],
            np.sqrt(fitted.variance[number] / 2),
            fitted.coherence[number],
            fitted.bias_limit[number],
            fitted.condition[number],
            fitted.centroid[number],
            independent_count[number],
            used_windows[number],
            group.spectra.window_total,
            line_shares[number],
            repair_count,
        )
        for number, band in enumerate(group.bands)
    ]


def _centred(estimates: list[BandEstimate]) -> list[BandEstimate]:
    """A band gives a mean of Z over its width. Its neighbours' slope and bend bring that to its centre."""
    if len(estimates) < 2:
        return estimates
    values, std = np.array([each.values for each in estimates]), np.array([each.std for each in estimates])
    variance = 2 * (std**2).sum(axis=-1, keepdims=True) + 1e-300
    size = (np.abs(values) ** 2).sum(axis=-1, keepdims=True)
    numbers, step = np.arange(len(estimates)), np.log(BAND_RATIO)

    higher, lower = np.maximum(numbers - 1, 0), np.minimum(numbers + 1, numbers[-1])
    span = ((lower - higher) * step)[:, None, None]
    slope = (values[higher] - values[lower]) / span
    steepness = (np.abs(slope) ** 2).sum(axis=-1, keepdims=True)
    # A slope that is mostly noise, or steeper than any earth's, fades out.
    slope *= (steepness < size) * steepness / (steepness + (variance[higher] + variance[lower]) / span**2)
    shift = np.einsum("boi,boij->boj", slope, np.array([each.centroid for each in estimates]))

    if len(estimates) > 2 * _BEND_REACH:
        middle = np.clip(numbers, _BEND_REACH, numbers[-1] - _BEND_REACH)
        higher, lower = middle - _BEND_REACH, middle + _BEND_REACH
        bend = (values[higher] - 2 * values[middle] + values[lower]) / (_BEND_REACH * step) ** 2
        plausible = (np.abs(bend) ** 2).sum(axis=-1, keepdims=True) < size
        # The triangle's variance is step^2 / 6. Much noisier neighbours would do more harm than good.
        quiet = variance / (variance + (variance[higher] + variance[middle] + variance[lower]) / 100)
        shift += plausible * quiet * bend * step**2 / 12
    return [replace(each, values=centred) for each, centred in zip(estimates, values - shift, strict=True)]


def _finished(estimate: BandEstimate, plan: Plan) -> BandEstimate:
    to_ohm = OHM_PER_FIELD_UNIT * np.sqrt(estimate.band.frequency_hz)
    scale = np.array([[to_ohm if row in plan.roles.electric else 1.0] for row in plan.roles.outputs])
    floor = _ERROR_FLOOR * np.linalg.norm(estimate.values, axis=1, keepdims=True)
    std = np.hypot(_ERROR_GROWTH * estimate.std, floor)
    return replace(estimate, values=estimate.values * scale, std=std * scale)
