"""The surface impedance of a layered earth (Crossley 1982, GSC Paper 81-15 I)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.units import EPSILON0, MU0


@dataclass(frozen=True)
class Layer:
    rho_ohm_m: float
    thickness_m: float | None = None  # None for the half-space at the bottom
    relative_permittivity: float = 0.0  # 0 leaves displacement currents out


def surface_impedance_ohm(layers: Sequence[Layer], frequency_hz: Floats) -> Complexes:
    """Ex/Hy at normal incidence, by the recursion Z = Zi (Z' + Zi t) / (Zi + Z' t), t = tanh(k h)."""
    omega = 2 * np.pi * np.asarray(frequency_hz, dtype=float)

    def wavenumber(layer: Layer) -> Complexes:
        admittivity = 1 / layer.rho_ohm_m + 1j * omega * EPSILON0 * layer.relative_permittivity
        return np.asarray(np.sqrt(1j * omega * MU0 * admittivity))

    impedance = 1j * omega * MU0 / wavenumber(layers[-1])
    for layer in reversed(layers[:-1]):
        k = wavenumber(layer)
        intrinsic = 1j * omega * MU0 / k
        t = np.tanh(k * (layer.thickness_m or 0.0))
        impedance = intrinsic * (impedance + intrinsic * t) / (intrinsic + impedance * t)
    return np.asarray(impedance)
