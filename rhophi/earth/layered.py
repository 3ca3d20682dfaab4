"""The surface impedance and wave tilt of a layered earth (Crossley 1982, GSC Paper 81-15 I)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.units import EPSILON0, MU0

_AIR_IMPEDANCE_OHM = math.sqrt(MU0 / EPSILON0)


@dataclass(frozen=True)
class Layer:
    rho_ohm_m: float
    thickness_m: float | None = None  # None for the half-space at the bottom
    relative_permittivity: float = 0.0  # 0 leaves displacement currents out
    relative_permeability: float = 1.0


def surface_impedance_ohm(
    layers: Sequence[Layer], frequency_hz: Floats, incidence_deg: float = 0.0
) -> Complexes:
    """Ex/Hy in ohm at each frequency, by the recursion Z = Zi (Z' + Zi t) / (Zi + Z' t), t = tanh(u h).

    Z' is the impedance below a layer, Zi its own and u its wavenumber. The angle is from the vertical, with H
    horizontal. It matters only with displacement currents.
    """
    impedance, _ = _propagation(layers[-1], frequency_hz, incidence_deg)
    for layer in reversed(layers[:-1]):
        intrinsic, wavenumber = _propagation(layer, frequency_hz, incidence_deg)
        impedance = _carried(impedance, intrinsic, wavenumber * (layer.thickness_m or 0.0))
    return impedance


def layer_tanh(electrical_length: Complexes) -> Complexes:
    """tanh(u h). Windows's C library reports an overflow beyond 355 skin depths, but rightly gives 1."""
    with np.errstate(over="ignore"):
        return np.asarray(np.tanh(electrical_length))


def impedance_below_ohm(layer: Layer, impedance_ohm: Complexes, frequency_hz: Floats) -> Complexes:
    """The impedance in ohm under a known top layer: the same recursion, with a negative thickness."""
    intrinsic, wavenumber = _propagation(layer, frequency_hz, 0.0)
    return _carried(impedance_ohm, intrinsic, -wavenumber * (layer.thickness_m or 0.0))


def skin_depth_m(layer: Layer, frequency_hz: Floats) -> Floats:
    """The depth in m at which a wave that goes straight down has fallen to 1/e."""
    return np.asarray(1 / _propagation(layer, frequency_hz, 0.0)[1].real)


def wave_tilt(
    impedance_ohm: Complexes, frequency_hz: Floats, incidence_deg: float, height_m: float = 0.0
) -> Complexes:
    """E along the wave's travel over upward E: Z / (Z0 sin(angle)), with Z carried up through the air."""
    angle = math.radians(incidence_deg)
    wavenumber = (
        2j * np.pi * np.asarray(frequency_hz, dtype=complex) * math.sqrt(MU0 * EPSILON0) * math.cos(angle)
    )
    intrinsic = np.asarray(_AIR_IMPEDANCE_OHM * math.cos(angle), dtype=complex)
    return _carried(impedance_ohm, intrinsic, wavenumber * height_m) / (_AIR_IMPEDANCE_OHM * math.sin(angle))


def _propagation(layer: Layer, frequency_hz: Floats, incidence_deg: float) -> tuple[Complexes, Complexes]:
    """The layer's own impedance in ohm, and its vertical wavenumber in 1/m."""
    omega = 2 * np.pi * np.asarray(frequency_hz, dtype=float)
    admittivity = 1 / layer.rho_ohm_m + 1j * omega * EPSILON0 * layer.relative_permittivity
    squared = 1j * omega * MU0 * layer.relative_permeability * admittivity
    if layer.relative_permittivity:
        squared = squared + omega**2 * MU0 * EPSILON0 * math.sin(math.radians(incidence_deg)) ** 2
    wavenumber = np.asarray(np.sqrt(squared))
    return np.asarray(wavenumber / admittivity), wavenumber


def _carried(impedance: Complexes, intrinsic: Complexes, electrical_length: Complexes) -> Complexes:
    t = layer_tanh(electrical_length)
    return np.asarray(intrinsic * (impedance + intrinsic * t) / (intrinsic + impedance * t))
