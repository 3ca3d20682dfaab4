"""The two functions of distance in V/I: P, summed along both wires, and Q, taken between the electrodes.

A half-space has both in closed form. Layers add a remainder that fades with wavenumber, so its Hankel
transform holds down to zero distance. Resistivities are frequencies x layers. Wires lie on the surface, and
there are no displacement currents.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exp1

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.units import MU0
from rhophi.earth.layered_wire import import_empymod

_SERIES_BELOW = 1e-3
_FADED_FROM = 50.0  # skin depths
_AIR_S_PER_M = 1e-30


class Medium(NamedTuple):
    frequency_hz: Floats
    horizontal_ohm_m: Complexes
    vertical_ohm_m: Complexes
    thicknesses_m: Floats

    @property
    def induction_ohm_per_m(self) -> Complexes:
        return np.asarray(2j * np.pi * MU0 * self.frequency_hz[:, None])

    @property
    def top(self) -> tuple[Complexes, Complexes, Complexes]:
        """The top layer's horizontal resistivity, propagation constant and anisotropy, as columns."""
        rho = self.horizontal_ohm_m[:, :1]
        return rho, np.sqrt(self.induction_ohm_per_m / rho), np.sqrt(self.vertical_ohm_m[:, :1] / rho)


def inductive_kernel(medium: Medium, distance_m: Floats) -> Complexes:
    """P in ohm per square metre, frequencies x distances. It sees only the horizontal resistivities."""
    x = medium.top[1] * distance_m
    shape = np.where(np.abs(x) < _SERIES_BELOW, 1 / 2 - x / 3 + x**2 / 8, (1 - (1 + x) * np.exp(-x)) / x**2)
    kernel = medium.induction_ohm_per_m * shape / (2 * np.pi * distance_m)
    if medium.thicknesses_m.size:
        kernel += _transformed_remainder(medium, distance_m, is_inductive=True)
    return np.asarray(kernel)


def grounding_kernel(medium: Medium, distance_m: Floats) -> Complexes:
    """Q in ohm, frequencies x distances. At zero frequency it is the potential of a point source of 1 A."""
    rho, gamma, anisotropy = medium.top
    x = gamma * distance_m
    kernel = rho / (2 * np.pi * distance_m) * (1 + anisotropy * _exp2(x / anisotropy) - _exp2(x))
    if medium.thicknesses_m.size:
        kernel += _transformed_remainder(medium, distance_m, is_inductive=False)
    return np.asarray(kernel)


def _exp2(x: Complexes) -> Complexes:
    """The exponential integral of order 2."""
    near = np.where(x.real < _FADED_FROM, x, _FADED_FROM)
    return np.asarray(np.exp(-near) - near * exp1(near))


def _transformed_remainder(medium: Medium, distance_m: Floats, *, is_inductive: bool) -> Complexes:
    """By a digital filter, whose terms are interpolated from one grid of wavenumbers."""
    from scipy.interpolate import make_interp_spline

    hankel = import_empymod().filters.Hankel().key_401_2009
    base, weights = hankel.base, hankel.j0
    step = np.log(base[-1] / base[0]) / (len(base) - 1)
    # On distances spaced like the filter, each sum uses the same wavenumbers, shifted by one.
    lags = np.arange(-4, np.log(distance_m.max() / distance_m.min()) / step + 5)
    lagged_m = distance_m.max() * np.exp(-step * lags)
    wavenumber = base[0] / lagged_m[0] * np.exp(step * np.arange(len(base) + len(lags) - 1))
    tm, te = _impedance_remainders(medium, wavenumber)
    integrand = te * wavenumber if is_inductive else (tm - te) / wavenumber
    sums = np.lib.stride_tricks.sliding_window_view(integrand, len(base), axis=1) @ weights
    spline = make_interp_spline(lags, sums / (2 * np.pi * lagged_m), k=7, axis=1)
    return np.asarray(spline(np.log(distance_m.max() / distance_m) / step))


def _impedance_remainders(medium: Medium, wavenumber: Floats) -> tuple[Complexes, Complexes]:
    """What the deeper layers add to the TM and the TE impedance that a surface current sees."""
    green = import_empymod().kernel.greenfct
    air = np.full((len(medium.frequency_hz), 1), _AIR_S_PER_M)
    horizontal, vertical = (
        np.hstack([air, 1 / each]) for each in (medium.horizontal_ohm_m, medium.vertical_ohm_m)
    )
    induction = medium.induction_ohm_per_m * np.ones(horizontal.shape)
    tops_m = np.concatenate([[-np.inf, 0.0], np.cumsum(medium.thicknesses_m)])
    # Source and receiver, both horizontal and electric, lie at depth 0 in the first layer under the air.
    tm, te = green(
        *(0.0, 0.0, 1, 1, tops_m, horizontal, vertical, induction, induction, wavenumber[None]),
        *(11, False, False, False),
    )
    rho, gamma, anisotropy = medium.top
    top_tm = rho * np.sqrt((anisotropy * wavenumber) ** 2 + gamma**2)
    top_te = medium.induction_ohm_per_m / (wavenumber + np.sqrt(wavenumber**2 + gamma**2))
    return -tm[:, 0] / 2 - top_tm, te[:, 0] / 2 - top_te
