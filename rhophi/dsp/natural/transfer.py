"""The transfer function of one band, as every natural-source method gives it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.common.jackknife import student_std
from rhophi.dsp.common.matrices import regular, small_condition
from rhophi.dsp.natural.channels import Roles

_ERROR_FLOOR = 2e-3  # of the size of the tensor's row
_ELEMENT_SIGMAS = 3.0
_NOISE_MARGIN = 2.0  # in power: a misfit from few windows is vague, and the coils may share some noise
# Where noise prevails in H, it can itself make a tipper with little misfit.
_MAX_NARROWED = 0.15


@dataclass(frozen=True)
class BandTransfer:
    """Arrays have one row for each output."""

    values: Complexes  # outputs x inputs; ohm, or a tipper
    std: Floats
    coherence: Floats
    bias_limit: Floats
    condition: Floats  # of <H R*>: its small singular value over its large one
    has_error_bar: Booleans
    input_power: Complexes  # <H H*>

    @cached_property
    def allowed_bias(self) -> Floats:
        """`bias_limit`, less what the other outputs rule out. For a single site.

        A coil's noise enters every output's misfit, times that output's squared element. So a quiet hz over a
        clear tipper, or a quiet dipole with a clear diagonal, shows that a noisy dipole's misfit is its own.
        """
        explained = np.einsum("oi,oij,oj->o", self.values, self.input_power, self.values.conj()).real
        misfits = np.maximum(explained * (1 - self.coherence), 0) / np.maximum(self.coherence, 1e-9)
        powers = np.einsum("oii->oi", self.input_power).real
        least = np.maximum(np.abs(self.values) - _ELEMENT_SIGMAS * self.std, 0) ** 2 * powers
        most = _NOISE_MARGIN * misfits[:, None]
        is_witness = (least > most) & self.has_error_bar[:, None]
        noise_shares = np.divide(most, least, out=np.ones(least.shape), where=is_witness).min(axis=0)
        from_coils = (np.abs(self.values) ** 2 * powers) @ noise_shares
        shares = np.minimum(from_coils, misfits) / (misfits + 1e-300)
        return np.where(self.bias_limit < _MAX_NARROWED, shares, 1) * self.bias_limit


def bias_limit(rows: Complexes, over_input_power: Complexes, misfit_power: Floats) -> Floats:
    """The share by which each row Z is too low, if all its misfit is noise in H.

    The second argument is Z <H H*>^-1. Noise of power n in each coil takes n times that from Z, and leaves a
    misfit of n |Z|^2.
    """
    sizes = np.maximum(np.linalg.norm(rows, axis=-1), 1e-50)
    shortfall = misfit_power / sizes**3 * np.linalg.norm(over_input_power, axis=-1)
    return np.asarray(shortfall / (1 + shortfall))


def solve_impedance(
    with_references: Complexes, powers: Complexes, roles: Roles, error_growth: float = 1.0
) -> BandTransfer:
    """Z = <E R*> <H R*>^-1 in ohm (Gamble, Goubau and Clarke 1979), from fields in mV/km and nT.

    `with_references` is jackknife replicas x (E, H) x R, and `powers` is (E, H) x (E, H) of the whole.
    """
    count = len(roles.electric)
    e, h = slice(count), slice(count, None)
    values = with_references[:, e] @ np.linalg.inv(regular(with_references[:, h]))
    floor = _ERROR_FLOOR * np.linalg.norm(values[0], axis=-1, keepdims=True)
    inverse, e_power = np.linalg.inv(regular(powers[h, h])), np.maximum(np.diag(powers)[e].real, 1e-300)
    coherence = np.clip(np.diag(powers[e, h] @ inverse @ powers[h, e]).real / e_power, 0, 1)
    return BandTransfer(
        OHM_PER_FIELD_UNIT * values[0],
        OHM_PER_FIELD_UNIT * np.hypot(error_growth * student_std(values), floor),
        coherence,
        bias_limit(values[0], values[0] @ inverse, e_power * (1 - coherence)),
        np.full(count, small_condition(with_references[0, h])),
        np.ones(count, dtype=bool),
        np.broadcast_to(powers[h, h], (count, *inverse.shape)),
    )
