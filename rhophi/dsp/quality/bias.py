"""Has noise in H lowered a band of a single site's curve? The phases and the other bands can tell.

Such noise lowers |Z| and leaves the phase. By the dispersion relation the phases give the shape of |Z|, and a
band of higher coherence, the witness, gives its level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement
from rhophi.dsp.quality.dispersion import folded_phase_rad, sizes_from_phases
from rhophi.dsp.quality.ground import is_usable_within

# All are shares of |Z|, and twice as much of rho_a.
HARMLESS_BIAS = 0.025
_MAX_WITNESS = 0.1  # the bias limit of a band that vouches for itself or for others
_MAX_DOUBT = 0.16
_VAGUEST = 0.15  # the error of a value that takes part
# For ground that is not layered and a calibration that is not exact: in each band, and in all bands alike.
_SIZE_TOLERANCE, _PHASE_TOLERANCE_RAD, _COMMON_PHASE_RAD = 0.01, 0.025, 0.012
_QUADRANT_MARGIN_RAD = math.radians(10)
_SIGMAS = 2.0


class Bias(NamedTuple):
    doubt: float  # the share of |Z| that it may lack
    is_usable: bool  # otherwise it is biased, or that cannot be ruled out


def find_biases(curve: Sequence[Measurement], limits: Sequence[float]) -> list[Bias]:
    """Of each zxy, or each zyx. `limits` are the shares that they lack if all their misfit is noise in H."""
    biases = [Bias(each, each <= _MAX_WITNESS) for each in limits]
    members = [n for n, each in enumerate(curve) if _takes_part(each)]
    worst = -np.log(np.maximum(1 - np.array(limits, float)[members], 1e-9))
    if len(members) < 2 or worst.max() <= HARMLESS_BIAS:
        return biases
    values = np.array([curve[n].value for n in members], complex)
    errors = np.array([curve[n].std for n in members], float) / np.abs(values)
    shortfalls, spreads = _shortfalls(np.array([curve[n].frequency_hz for n in members]), values, errors)
    # A limit is a power, known to 1 / sqrt(n) of itself, and the value's error is sqrt(limit / 2n).
    can_vouch = worst + _SIGMAS * errors * np.sqrt(2 * worst) <= _MAX_WITNESS
    can_vouch &= [Flag.NEAR_SOURCE not in curve[n].flags for n in members]
    # The witness is chosen before its value is looked at, so that chance cannot favour a band.
    slack = np.where((worst < worst[:, None]) & can_vouch, worst + _SIGMAS * spreads, np.inf)
    for own, witness in enumerate(slack.argmin(axis=1).tolist()):
        if worst[own] > HARMLESS_BIAS and slack[own, witness] < np.inf:
            found = shortfalls[own, witness], spreads[own, witness], errors[own]
            biases[members[own]] = _bias(*found, worst[own], worst[witness])
    return biases


def _bias(shortfall: float, spread: float, error: float, limit: float, witness_limit: float) -> Bias:
    """The band lies `shortfall` below a prediction that has the error `spread`."""
    likely = min(max(max(shortfall, 0) + witness_limit, -shortfall), limit)
    doubt, noise = min(math.hypot(likely, _SIGMAS * spread), limit), _SIGMAS * math.hypot(spread, error)
    if limit <= _MAX_WITNESS:  # it could stand without a witness, so the proof against it must be clear
        return Bias(doubt, shortfall <= HARMLESS_BIAS + noise)
    # Noise in H cannot raise a value, so a high one has some other fault.
    fits = -witness_limit - HARMLESS_BIAS - noise <= shortfall <= max(HARMLESS_BIAS, noise)
    return Bias(doubt, fits and doubt <= _MAX_DOUBT)


def _takes_part(each: Measurement) -> bool:
    if not is_usable_within(each, _VAGUEST):
        return False
    return bool(abs(folded_phase_rad(each.value or 0) - math.pi / 4) < math.pi / 4 + _QUADRANT_MARGIN_RAD)


def _shortfalls(frequency_hz: Floats, values: Complexes, errors: Floats) -> tuple[Floats, Floats]:
    """Bands x witnesses: how far ln |Z| lies below the witness's prediction, and the error of that."""
    phase_std = np.hypot(errors, _PHASE_TOLERANCE_RAD)
    logs, covariance = sizes_from_phases(frequency_hz, folded_phase_rad(values), phase_std)
    # A phase that is off in all bands alike tilts ln |Z| by 2 / pi of it for each factor of e in frequency.
    tilts = 2 / np.pi * _COMMON_PHASE_RAD * np.log(frequency_hz)
    covariance = covariance + np.outer(tilts, tilts)
    levels, own = np.log(np.abs(values)) - logs, np.diag(covariance)
    variances = np.maximum(own[:, None] + own - 2 * covariance, 0) + errors**2 + _SIZE_TOLERANCE**2
    return levels - levels[:, None], np.sqrt(variances)
