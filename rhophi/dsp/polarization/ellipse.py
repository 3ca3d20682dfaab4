"""Polarization ellipses of horizontal fields, from their complex amplitudes along x and y."""

import numpy as np

from rhophi.core.arrays import Complexes, Floats


def major_azimuths_rad(x: Complexes, y: Complexes) -> Floats:
    """From x towards y: tan(2 azimuth) = 2 Re(x y*) / (|x|^2 - |y|^2).

    Along the last axis the first is in [0, pi), and the others within pi/2 of it.
    """
    doubled = np.abs(x) ** 2 - np.abs(y) ** 2 + 2j * (x * y.conj()).real
    first = doubled[..., :1]
    return np.asarray((np.angle(first) % (2 * np.pi) + np.angle(doubled * first.conj())) / 2)


def semi_axes(x: Complexes, y: Complexes) -> tuple[Floats, Floats]:
    """Major and minor, in the field's unit. The minor is positive when it turns from x towards y."""
    towards, away = np.abs(x + 1j * y) / 2, np.abs(x - 1j * y) / 2
    return towards + away, towards - away


def galvanic_ratios(ex: Complexes, ey: Complexes, h_azimuth_rad: Floats) -> Complexes:
    """C_perp / (1 + C_par) of Boerner et al. (1993), eq. 7. The undistorted E is across H's major axis."""
    cos, sin = np.sin(h_azimuth_rad), -np.cos(h_azimuth_rad)
    along = ey * sin + ex * cos
    return np.asarray((ey * cos - ex * sin) / np.where(along == 0, 1e-30, along))
