"""Powell and Jensen's indices of frozen ground over thawed (GSC Paper 81-15 II)."""

from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.units import MU0
from rhophi.earth.inversion.data import Data
from rhophi.earth.inversion.response import UNIFORM_PHASE_RAD


class Indices(NamedTuple):
    pmfi1: Floats  # sqrt(rho_a) (phase - pi/4)
    pmfi2: Floats  # rho_a (phase - pi/4)
    frozen_m: Floats  # from pmfi1, which tends to h sqrt(omega mu0 / 2) for a thin, very resistive layer
    pmfi1_std: Floats
    pmfi2_std: Floats
    frozen_m_std: Floats


def permafrost_indices(data: Data) -> Indices:
    """With rho_a in ohm m and the phase in radians. The thickness is NaN unless the phase is above 45°."""
    excess = data.response.imag - UNIFORM_PHASE_RAD

    def index(power: int) -> tuple[Floats, Floats]:
        size = np.exp(power * data.response.real)
        changes = power * excess[:, None] * data.errors.real + data.errors.imag
        return size * excess, size * np.hypot(*changes.T)

    (first, first_std), (second, second_std) = index(1), index(2)
    metres = np.where(excess > 0, 1 / np.sqrt(np.pi * data.frequency_hz * MU0), np.nan)
    return Indices(first, second, first * metres, first_std, second_std, first_std * metres)
