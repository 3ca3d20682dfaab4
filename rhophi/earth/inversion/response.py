"""The response of many models at once, without displacement currents, and its derivatives."""

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.units import MU0
from rhophi.earth.layered import layer_tanh

UNIFORM_PHASE_RAD = np.pi / 4
# What a field reading is usually good to (Mathieson and Crossley).
USUAL_RHO_A_ERROR = 0.1
USUAL_PHASE_ERROR_DEG = 1.0

_ROOT_I = np.exp(1j * UNIFORM_PHASE_RAD)


def to_response(rho_a: Floats, phase_deg: Floats) -> Complexes:
    return np.asarray(np.log(rho_a) / 2 + 1j * np.radians(phase_deg))


def rho_a_and_phase_deg(response: Complexes) -> tuple[Floats, Floats]:
    return np.exp(2 * response.real), np.degrees(response.imag)


def skin_depths_m(rho: Floats, frequency_hz: Floats) -> Floats:
    """sqrt(rho / (pi f mu0)) in m, for arrays of rho in ohm m and f in Hz."""
    return np.asarray(np.sqrt(rho / (np.pi * frequency_hz * MU0)))


def response_of(models: Floats, frequency_hz: Floats) -> Complexes:
    """The recursion of `earth.layered`. The frequency broadcasts against all but the models' last axis."""
    impedance = np.sqrt(models[..., -1]) + 0j * frequency_hz
    for top in range(models.shape[-1] - 3, -1, -2):
        own = np.sqrt(models[..., top])
        t = layer_tanh((1 + 1j) * models[..., top + 1] / skin_depths_m(models[..., top], frequency_hz))
        impedance = own * (impedance + own * t) / (own + impedance * t)
    return np.asarray(np.log(impedance * _ROOT_I))


def response_and_slopes(models: Floats, frequency_hz: Floats) -> tuple[Complexes, Complexes]:
    """`response_of`, and its derivatives with respect to the logarithm of each parameter."""
    below = np.sqrt(models[..., -1]) + 0j * frequency_hz
    slopes = np.zeros((*below.shape, models.shape[-1]), dtype=complex)
    slopes[..., -1] = below / 2
    for top in range(models.shape[-1] - 3, -1, -2):
        own = np.sqrt(models[..., top])
        length = (1 + 1j) * models[..., top + 1] / skin_depths_m(models[..., top], frequency_hz)
        t = layer_tanh(length)
        denominator = own + below * t
        above = own * (below + own * t) / denominator
        by_below = own**2 * (1 - t**2) / denominator**2
        by_thickness = by_below * length * (own**2 - below**2) / own
        slopes[..., top + 2 :] *= by_below[..., None]
        slopes[..., top + 1] = by_thickness
        slopes[..., top] = (above - below * by_below - by_thickness) / 2
        below = above
    return np.asarray(np.log(below * _ROOT_I)), slopes / below[..., None]


def is_transparent(change: Complexes) -> Booleans:
    """Whether a layer changes the response by less than the usual errors of a reading."""
    rho_a_ratio, phase_change_deg = rho_a_and_phase_deg(change)
    return np.asarray(
        (np.abs(rho_a_ratio - 1) <= USUAL_RHO_A_ERROR) & (np.abs(phase_change_deg) <= USUAL_PHASE_ERROR_DEG)
    )
