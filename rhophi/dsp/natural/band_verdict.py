"""From the jackknife's cross-spectra of one band to its measurements and their flags."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.common.jackknife import jackknife_std
from rhophi.dsp.natural.channels import Roles

MAX_NOTCHED_SHARE = 0.5

_MIN_CONDITION = 1e-4
_MAX_BIAS = 0.1  # of Z, so 19 % of rho_a
# Of the size of the tensor's row:
_ERROR_FLOOR = 2e-3
_LOOSE_ERROR = 0.1
_HOPELESS_ERROR = 0.4


@dataclass(frozen=True)
class Impedance:
    """In ohm, with a row for each electric channel."""

    values: Complexes
    std: Floats
    coherence: Floats
    bias_limit: Floats  # the share by which the row is too low, if all the misfit is noise in H
    condition: float


def solve(
    with_references: Complexes, powers: Complexes, roles: Roles, error_growth: float = 1.0
) -> Impedance:
    """Z = <E R*> <H R*>^-1, from fields in mV/km and nT.

    `with_references` is jackknife totals x (E, H) x R, and `powers` is (E, H) x (E, H) of the whole.
    """
    e, h = slice(len(roles.electric)), slice(len(roles.electric), None)
    values = with_references[:, e] @ np.linalg.pinv(with_references[:, h])
    sizes = np.maximum(np.linalg.norm(values[0], axis=-1), 1e-50)
    std = np.hypot(error_growth * jackknife_std(values), _ERROR_FLOOR * sizes[:, None])
    inverse, e_power = np.linalg.pinv(powers[h, h]), np.maximum(np.diag(powers)[e].real, 1e-300)
    coherence = np.clip(np.diag(powers[e, h] @ inverse @ powers[h, e]).real / e_power, 0, 1)
    shortfall = e_power * (1 - coherence) / sizes**3 * np.linalg.norm(values[0] @ inverse, axis=-1)
    singular = np.linalg.svd(with_references[0, h], compute_uv=False)
    return Impedance(
        OHM_PER_FIELD_UNIT * values[0],
        OHM_PER_FIELD_UNIT * std,
        coherence,
        shortfall / (1 + shortfall),
        float(singular[-1] / max(singular[0], 1e-300)),
    )


def measure(
    blank: Measurement, impedance: Impedance | None, roles: Roles, channel_flags: list[set[Flag]]
) -> Iterator[Measurement]:
    """`blank` holds what all elements of the band share."""
    for output, flags in enumerate(channel_flags):
        flags = flags | blank.flags
        flags |= (
            {Flag.SETTLING} if impedance is None else _signal_flags(impedance, output, bool(roles.remotes))
        )
        for column, element in enumerate(roles.elements[output]):
            value = std = None
            if impedance is not None and not flags & {Flag.NO_SIGNAL, Flag.ILL_CONDITIONED}:
                value, std = complex(impedance.values[output, column]), float(impedance.std[output, column])
            coherence = None if impedance is None else float(impedance.coherence[output])
            yield Measurement(
                blank.frequency_hz,
                blank.label,
                blank.method,
                element,
                value,
                std,
                coherence,
                frozenset(flags),
            )


def _signal_flags(impedance: Impedance, output: int, has_remote: bool) -> set[Flag]:
    size, error = np.linalg.norm(impedance.values[output]), impedance.std[output].max()
    if impedance.condition < _MIN_CONDITION:
        return {Flag.ILL_CONDITIONED}
    if not error < _HOPELESS_ERROR * size:
        return {Flag.NO_SIGNAL}
    may_be_biased = not has_remote and impedance.bias_limit[output] > _MAX_BIAS
    return {Flag.LOW_COHERENCE} if may_be_biased or error > _LOOSE_ERROR * size else set()
