"""The part of a map of tippers that runs right across it: 2-D ground, at any strike."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rhophi.core.arrays import Booleans, Complexes, Floats

_MAX_STRIKES = 3
_RIM_SHARE = 0.05  # of the map's shorter side
_END_SHARE = 0.15  # of a line along the strike
_LEAST_EXPLAINED = 0.4  # of the tipper's power on the rim
_MOST_UNLIKE = 0.1  # of a profile's power: a third of its size
_NEGLIGIBLE_SHARE = 0.01  # of that power
_TRIAL_TURNS_DEG = (np.arange(0, 180, 3), np.arange(-3, 3.1, 0.5), np.arange(-0.5, 0.55, 0.1))
_MOST_RIM_CELLS = 8000


class StrikeProfile(NamedTuple):
    """The tipper across one strike, at distances from the centre of the map's first cell."""

    across: Floats  # a unit vector, north and east
    distances_m: Floats
    tipper: Complexes

    def at(self, places_m: Floats) -> Complexes:
        """Tx and Ty, at rows of north and east."""
        return np.outer(self.across, np.interp(self.across @ places_m, self.distances_m, self.tipper))


def rim_of(is_measured: Booleans) -> Booleans:
    """The measured cells near the outline of a map, or the ends of a line."""
    axes = [count for count in is_measured.shape if count > 1]
    inside = np.pad(ndimage.binary_fill_holes(is_measured.reshape(axes)), 1)
    depth = ndimage.distance_transform_cdt(inside)[(slice(1, -1),) * len(axes)].reshape(is_measured.shape)
    return np.asarray(is_measured & (depth <= math.ceil(_RIM_SHARE * min(axes))))


def regional_profiles(tipper: Complexes, steps_m: tuple[float, float]) -> list[StrikeProfile]:
    """Those that explain the tipper on the map's rim, the strongest first. A compact body gives none."""
    is_measured = np.asarray(np.isfinite(tipper).all(axis=0))
    places_m = np.array(np.nonzero(is_measured)) * np.array(steps_m)[:, None]
    left, rim = tipper[:, is_measured], np.flatnonzero(rim_of(is_measured)[is_measured])
    rim = np.random.default_rng(0).permutation(rim)[:_MOST_RIM_CELLS]
    negligible = _NEGLIGIBLE_SHARE * _power(left[:, rim])
    profiles: list[StrikeProfile] = []
    while len(profiles) < _MAX_STRIKES and (before := _power(left[:, rim])) > negligible:
        across = _direction(places_m[:, rim], left[:, rim], max(steps_m))
        profile = _profile(places_m, across @ left, across, float(np.abs(across * steps_m).max()))
        if profile is None:
            break
        left = left - profile.at(places_m)
        if _power(left[:, rim]) > (1 - _LEAST_EXPLAINED) * before:
            break
        profiles.append(profile)
    return profiles


def _power(tipper: Complexes | Floats) -> float:
    return float((np.abs(tipper) ** 2).sum())


def _direction(places_m: Floats, tipper: Complexes, step_m: float) -> Floats:
    """The one along which the tipper points, and on which alone it depends."""

    def explained(azimuth_deg: float) -> float:
        across = _unit(azimuth_deg)
        distances = across @ places_m / step_m
        lines, values = np.rint(distances - distances.min()).astype(int), across @ tipper
        sums = np.bincount(lines, values.real) + 1j * np.bincount(lines, values.imag)
        return _power(sums / np.sqrt(np.maximum(np.bincount(lines), 1)))

    best_deg = 0.0
    for turns_deg in _TRIAL_TURNS_DEG:
        best_deg = max((best_deg + turns_deg).tolist(), key=explained)
    return _unit(best_deg)


def _unit(azimuth_deg: float) -> Floats:
    return np.array([math.cos(math.radians(azimuth_deg)), math.sin(math.radians(azimuth_deg))])


def _profile(places_m: Floats, values: Complexes, across: Floats, step_m: float) -> StrikeProfile | None:
    """For each line along the strike, the median of its two ends and of the whole.

    A body in the middle of the line, or at one end of it, then has no say. None if the lines are unlike
    their ends, as they are round a large compact body.
    """
    distances_m, along_m = across @ places_m, across[::-1] * [1, -1] @ places_m
    lines = np.rint((distances_m - distances_m.min()) / step_m).astype(int)
    order = np.lexsort((along_m, lines))
    parts, at_m = [], []
    for members in np.split(order, np.flatnonzero(np.diff(lines[order])) + 1):
        own, end = values[members], math.ceil(_END_SHARE * len(members))
        parts.append([own[:end].mean(), own[-end:].mean(), _median(own)])
        at_m.append(distances_m[members].mean())
    levels = _median(np.array(parts))
    if _power(np.array(parts)[:, 2] - levels) > _MOST_UNLIKE * _power(levels):
        return None
    even_m = distances_m.min() + step_m * np.arange(lines.max() + 1)
    return StrikeProfile(across, even_m, np.asarray(np.interp(even_m, at_m, levels), complex))


def _median(values: Complexes) -> Complexes:
    return np.asarray(np.median(values.real, axis=-1) + 1j * np.median(values.imag, axis=-1))
