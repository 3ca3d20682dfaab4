"""From the archives to a sounding curve in physical units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.common.bands import BAND_RATIO, Band
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.level import BandGroup, FourierLevel
from rhophi.dsp.natural.fourier.regression import fit
from rhophi.dsp.natural.fourier.repair_errors import bridge_noises, errors_of_repairs
from rhophi.dsp.natural.fourier.spans import SPAN_COUNT, Spans, disturbed_spans, fit_spans, pieces_in
from rhophi.dsp.natural.fourier.steadiness import changed_outputs, joined, shared_changes
from rhophi.dsp.natural.fourier.sums import SumLayout, window_count
from rhophi.dsp.natural.repair.repairer import Repairer
from rhophi.dsp.natural.transfer import BandTransfer

_MIN_COUNT = 4.0  # independent Fourier coefficients; with fewer there is no error bar
_MOSTLY_USED = 0.85  # of the windows; the weights take a few per cent from Gaussian noise
_BEND_REACH = 2  # bands
_EMPTIED = 0.95  # of a band
_ERROR_GROWTH = 1.05  # for the bend's correction and the overlap of jackknife blocks; by Monte Carlo
_ERROR_FLOOR = 1.5e-3  # of the size of the row: what leakage and band width leave on noiseless data


@dataclass(frozen=True)
class BandEstimate(BandTransfer):
    band: Band
    centroid: Complexes
    independent_count: Floats
    used_windows: Floats
    window_total: float
    line_share: float
    repair_error: Floats  # as a share of the row
    has_changed: Booleans  # during the record; the same for all bands
    change: Floats  # a smaller one, as a share of the row
    disturbed_share: Floats  # of the record, which was left out

    def is_mostly_used(self, output: int) -> bool:
        return bool(self.used_windows[output] > _MOSTLY_USED * self.window_total)


def estimate_curve(
    levels: Mapping[int, FourierLevel], repairers: Sequence[Repairer], roles: Roles
) -> list[BandEstimate]:
    """The bands that have a window, from the highest down."""
    estimates: list[BandEstimate] = []
    layout, noise_variances = SumLayout.of(roles), list(bridge_noises(repairers))
    is_tipper = np.array([row not in roles.electric for row in roles.outputs])
    fitted_spans: dict[tuple[Band, ...], Spans] = {}
    in_most = np.zeros((len(roles.outputs), SPAN_COUNT), dtype=bool)
    for number, level in levels.items():
        for group in level.groups:
            if (pieces := group.archive.pieces()) is None:
                continue
            windows = np.maximum(window_count(pieces).sum(axis=-1), 1)
            spans = fit_spans(pieces, layout, group.spectra.independent_counts(windows) / windows, is_tipper)
            # Bands with too few windows to tell follow the last that could.
            disturbed = np.broadcast_to(in_most, (len(group.bands), *in_most.shape))
            if spans is not None:
                disturbed = disturbed_spans(spans, in_most)
                in_most = 2 * disturbed.sum(axis=0) > len(disturbed)
                disturbed = disturbed | in_most
                fitted_spans[tuple(group.bands)] = spans.without(disturbed)
            left_out = pieces_in(disturbed, pieces.shape[2])
            quiet = pieces * ~left_out[..., None] if left_out.any() else pieces
            fresh = _estimate_group(level, group, quiet, roles, noise_variances[number])
            shares = left_out.mean(axis=-1)
            estimates += [replace(each, disturbed_share=own) for each, own in zip(fresh, shares, strict=True)]
    if fitted_spans:
        estimates = _with_changes(estimates, fitted_spans)
    # A band that is nearly all hum is not used for its neighbours' slope.
    usable = [each for each in estimates if each.line_share < _EMPTIED]
    centred = {each.band: each for each in _centred(usable)}
    return [_finished(centred.get(each.band, each), roles) for each in estimates]


def _with_changes(
    estimates: list[BandEstimate], spans: Mapping[tuple[Band, ...], Spans]
) -> list[BandEstimate]:
    every_band = joined(list(spans.values()))
    has_changed, changes = changed_outputs(every_band), shared_changes(every_band)
    own = dict(zip((band for bands in spans for band in bands), changes, strict=True))
    return [
        replace(each, has_changed=has_changed, change=own.get(each.band, changes[-1])) for each in estimates
    ]


def _estimate_group(
    level: FourierLevel, group: BandGroup, pieces: Complexes, roles: Roles, noise_variance: Floats
) -> list[BandEstimate]:
    weighted = group.archive.weigh(pieces)
    used_windows = window_count(weighted).sum(axis=-1)
    independent_count = group.spectra.independent_counts(used_windows)
    fitted = fit(weighted, SumLayout.of(roles), independent_count)
    repair_errors = errors_of_repairs(level, group, noise_variance, fitted, roles)
    line_shares = group.spectra.line_shares()
    return [
        BandEstimate(
            fitted.transfer[number],
            np.sqrt(fitted.variance[number] / 2),
            fitted.coherence[number],
            fitted.bias_limit[number],
            fitted.condition[number],
            independent_count[number] >= _MIN_COUNT,
            fitted.input_power[number],
            band,
            fitted.centroid[number],
            independent_count[number],
            used_windows[number],
            group.spectra.window_total,
            line_shares[number],
            repair_errors[number],
            np.zeros(len(roles.outputs), dtype=bool),
            *np.zeros((2, len(roles.outputs))),
        )
        for number, band in enumerate(group.bands)
    ]


def _centred(estimates: list[BandEstimate]) -> list[BandEstimate]:
    """Correct each band's mean Z to its centre, by a Taylor series in ln f through its neighbours."""
    if len(estimates) < 2:
        return estimates
    values, std = np.array([each.values for each in estimates]), np.array([each.std for each in estimates])
    variance = 2 * (std**2).sum(axis=-1, keepdims=True) + 1e-300
    size = (np.abs(values) ** 2).sum(axis=-1, keepdims=True)
    numbers, step = np.arange(len(estimates)), np.log(BAND_RATIO)
    # Where each mean was taken, in ln f: hum takes bins from one side of a band.
    centroids = np.array([each.centroid for each in estimates])
    offsets = np.clip(np.einsum("boii->bo", centroids).real / values.shape[-1], -0.9 * step, 0.9 * step)
    offsets *= np.array([[each.line_share > 0] for each in estimates])
    places = (np.log([[each.band.frequency_hz] for each in estimates]) + offsets)[..., None]

    higher, lower = np.maximum(numbers - 1, 0), np.minimum(numbers + 1, numbers[-1])
    span = np.maximum(places[higher] - places[lower], step / 2)
    slope = (values[higher] - values[lower]) / span
    steepness = (np.abs(slope) ** 2).sum(axis=-1, keepdims=True)
    # A slope counts less the noisier it is, and not at all if it is steeper than any earth's.
    slope *= (steepness < size) * steepness / (steepness + (variance[higher] + variance[lower]) / span**2)
    shift = np.einsum("boi,boij->boj", slope, centroids)

    if len(estimates) > 2 * _BEND_REACH:
        middle = np.clip(numbers, _BEND_REACH, numbers[-1] - _BEND_REACH)
        higher, lower = middle - _BEND_REACH, middle + _BEND_REACH
        above, below = (
            (values[each] - values[middle]) / (places[each] - places[middle]) for each in (higher, lower)
        )
        bend = 2 * (above - below) / (places[higher] - places[lower])
        plausible = (np.abs(bend) ** 2).sum(axis=-1, keepdims=True) < size
        # The triangle's variance is step^2 / 6. Much noisier neighbours would do more harm than good.
        quiet = variance / (variance + (variance[higher] + variance[middle] + variance[lower]) / 100)
        shift += plausible * quiet * bend * step**2 / 12
    return [replace(each, values=centred) for each, centred in zip(estimates, values - shift, strict=True)]


def _finished(estimate: BandEstimate, roles: Roles) -> BandEstimate:
    """From Z / sqrt(f) in (mV/km)/nT to ohm, with the systematic errors added."""
    to_ohm = OHM_PER_FIELD_UNIT * np.sqrt(estimate.band.frequency_hz) if roles.is_impedance else 1.0
    scale = np.array([[to_ohm if row in roles.electric else 1.0] for row in roles.outputs])
    systematic = np.hypot(_ERROR_FLOOR, estimate.repair_error)
    floor = (systematic * np.linalg.norm(estimate.values, axis=1))[:, None]
    std = np.hypot(_ERROR_GROWTH * estimate.std, floor)
    return replace(estimate, values=estimate.values * scale, std=std * scale)
