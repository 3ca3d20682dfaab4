"""Layers whose horizontal and vertical resistivities depend on frequency."""

from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats


@dataclass(frozen=True)
class ColeCole:
    rho_ohm_m: float  # at zero frequency
    m: float = 0.0
    tau_s: float = 1.0
    c: float = 0.5

    def at(self, frequency_hz: Floats) -> Complexes:
        """O'Connor's eq. 2.5, in ohm m. With exp(+i omega t) its phase is negative."""
        relaxation = (2j * np.pi * frequency_hz * self.tau_s) ** self.c
        return np.asarray(self.rho_ohm_m * (1 - self.m * relaxation / (1 + relaxation)))


@dataclass(frozen=True)
class PolarizableLayer:
    horizontal: ColeCole
    vertical: ColeCole
    thickness_m: float | None = None  # None for the last


def anisotropic_layer(
    mean: ColeCole, anisotropy: float, thickness_m: float | None = None
) -> PolarizableLayer:
    """From the geometric mean resistivity, which a direct current reads, and sqrt(vertical / horizontal)."""
    horizontal = replace(mean, rho_ohm_m=mean.rho_ohm_m * (1 / anisotropy))
    vertical = replace(mean, rho_ohm_m=mean.rho_ohm_m * anisotropy)
    return PolarizableLayer(horizontal, vertical, thickness_m)
