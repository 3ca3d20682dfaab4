"""The uniform earth that explains a controlled-source reading, free of the near-field artefact."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.core.units import MU0
from rhophi.earth.half_space_wire import half_space_fields

Zone: TypeAlias = Literal["near", "transition", "far"]

NEAR_SKIN_DEPTHS = 1.0
FAR_SKIN_DEPTHS = 5.0

# On a half-space rho_a / rho depends on the distance in skin depths alone, so one curve serves all.
_SKIN_DEPTHS = np.geomspace(1e4, 1e-4, 801)


@dataclass(frozen=True)
class SourceGeometry:
    wire: Wire
    receiver: Point
    azimuths_deg: tuple[float, float] | None = None  # of a single dipole and coil; None for the major axes


@dataclass(frozen=True)
class HalfSpace:
    rho_ohm_m: float
    error_gain: float  # its relative error over that of the reading
    skin_depths: float  # from the nearest part of the wire

    @property
    def zone(self) -> Zone:
        if self.skin_depths < NEAR_SKIN_DEPTHS:
            return "near"
        return "transition" if self.skin_depths < FAR_SKIN_DEPTHS else "far"


def fitting_half_spaces(layout: SourceGeometry, frequency_hz: float, rho_a: float) -> list[HalfSpace]:
    """Every half-space that gives `rho_a` in ohm m, most conductive first. Near a null there can be three."""
    scale_ohm_m = math.pi * frequency_hz * MU0 * distance_m(layout.wire, layout.receiver) ** 2
    misfit = _log_curve(layout) - math.log(rho_a / scale_ohm_m)
    found = []
    for n in np.flatnonzero((misfit[:-1] > 0) != (misfit[1:] > 0)):
        log_step, rise = math.log(_SKIN_DEPTHS[n] / _SKIN_DEPTHS[n + 1]), float(misfit[n + 1] - misfit[n])
        skin_depths = float(_SKIN_DEPTHS[n]) * math.exp(log_step * misfit[n] / rise)
        found.append(HalfSpace(scale_ohm_m / skin_depths**2, abs(2 * log_step / rise), skin_depths))
    return found


def coil_share(layout: SourceGeometry, skin_depths: float) -> float:
    """The share of the horizontal H that a single coil measures, this many skin depths from the wire."""
    if layout.azimuths_deg is None:
        return 1.0
    h, azimuth_rad = _h_at(layout, skin_depths), math.radians(layout.azimuths_deg[1])
    return float(abs(h @ [math.cos(azimuth_rad), math.sin(azimuth_rad)]) / np.linalg.norm(h))


def h_azimuth_deg(layout: SourceGeometry, skin_depths: float) -> float:
    """The azimuth of H's major axis on a half-space, this many skin depths from the wire."""
    h = _h_at(layout, skin_depths)
    north, east = np.linalg.eigh(np.outer(h, h.conj()).real).eigenvectors[:, -1]
    return math.degrees(math.atan2(east, north)) % 180


def _h_at(layout: SourceGeometry, skin_depths: float) -> Complexes:
    return _fields(layout.wire, layout.receiver)[2:4, np.abs(np.log(_SKIN_DEPTHS / skin_depths)).argmin()]


def _frequencies_hz(wire: Wire, receiver: Point) -> Floats:
    """Those that put the receiver at `_SKIN_DEPTHS` on 1 ohm m."""
    return np.asarray((_SKIN_DEPTHS / distance_m(wire, receiver)) ** 2 / (np.pi * MU0))


@lru_cache(maxsize=16)
def _fields(wire: Wire, receiver: Point) -> Complexes:
    return half_space_fields(1.0, wire, receiver, _frequencies_hz(wire, receiver))


@lru_cache(maxsize=32)
def _log_curve(layout: SourceGeometry) -> Floats:
    """log(rho_a / (pi f mu0 r^2)) at each of `_SKIN_DEPTHS`."""
    fields, sizes = _fields(layout.wire, layout.receiver), []
    for n, (x, y) in enumerate((fields[:2], fields[2:4])):
        if layout.azimuths_deg is None:
            sizes.append(np.abs(x + 1j * y) + np.abs(x - 1j * y))
        else:
            azimuth_rad = math.radians(layout.azimuths_deg[n])
            sizes.append(np.abs(x * math.cos(azimuth_rad) + y * math.sin(azimuth_rad)) + 1e-100)
    rho_a = (sizes[0] / sizes[1]) ** 2 / (2 * np.pi * MU0 * _frequencies_hz(layout.wire, layout.receiver))
    return np.asarray(np.log(rho_a / _SKIN_DEPTHS**2))
