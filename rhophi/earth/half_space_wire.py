"""The fields of a grounded wire on a uniform half-space, in closed form (Boerner, Kurtz & Jones 1993)."""

import itertools
import math

import numpy as np
from scipy.special import ive, kve

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.core.units import MU0

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_SERIES_BELOW = 0.01


def half_space_fields(rho_ohm_m: float, wire: Wire, receiver: Point, frequency_hz: Floats) -> Complexes:
    """Ex, Ey in V/m and Hx, Hy, Hz in A/m, by frequency, for 1 A along the wire from its first point.

    The dipoles of their eq. 2 and 3 are summed along the wire. There are no displacement currents.
    """
    positions, moments = _dipoles(wire, receiver)
    offsets = complex(*receiver) - positions  # north + i east
    range_m, radial = np.abs(offsets), offsets / np.abs(offsets)
    along, across = (radial * moments.conj()).real, (radial * moments.conj()).imag  # dl cos, dl sin
    induction = np.outer(np.sqrt(2j * np.pi * frequency_hz * MU0 / rho_ohm_m), range_m)
    decay, half = np.exp(-induction), induction / 2

    e_radial = rho_ohm_m * along * (1 + (1 + induction) * decay) / range_m
    e_tangential = rho_ohm_m * across * (2 - (1 + induction) * decay) / range_m
    # Scaled Bessel functions do not overflow, and their products lack only this phase.
    i0, i1 = (ive(order, half) * np.exp(-1j * half.imag) for order in (0, 1))
    k0, k1 = kve(0, half), kve(1, half)
    h_radial = -across * (3 * i1 * k1 - half * (i0 * k1 - i1 * k0))
    h_tangential = along * i1 * k1
    vertical = np.where(
        np.abs(induction) < _SERIES_BELOW,
        1 / 2 - induction**2 / 8,
        (3 - (3 + 3 * induction + induction**2) * decay) / induction**2,
    )
    fields = [
        e_radial * radial.real - e_tangential * radial.imag,
        e_radial * radial.imag + e_tangential * radial.real,
        h_radial * radial.real - h_tangential * radial.imag,
        h_radial * radial.imag + h_tangential * radial.real,
        across * vertical,
    ]
    return np.asarray((np.array(fields) / (2 * np.pi * range_m**2)).sum(axis=-1))


def _dipoles(wire: Wire, receiver: Point) -> tuple[Complexes, Complexes]:
    """Gauss points on pieces no longer than their distance, and the length and direction of each."""
    positions, moments = [], []
    for segment in itertools.pairwise(wire):
        count = math.ceil(math.dist(*segment) / distance_m(segment, receiver))
        start, step = complex(*segment[0]), (complex(*segment[1]) - complex(*segment[0])) / count
        positions.append((start + step * (np.arange(count)[:, None] + (_NODES + 1) / 2)).ravel())
        moments.append(np.tile(step * _NODE_WEIGHTS / 2, count))
    return np.concatenate(positions), np.concatenate(moments)
