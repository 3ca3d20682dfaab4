"""The models that give a reading, for any two free parameters: a map of responses, then Newton's method."""

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import Data
from rhophi.earth.inversion.response import response_and_slopes, response_of, skin_depths_m

_NODES = 200
_MOST_STARTS = 150
_MOST_SOLUTIONS = 8  # only a parameter that has no effect gives more
_STEPS = 75
_LONGEST_STEP = 0.3
_TOLERANCE = 1e-11
_SAME_MODEL = 1e-3


def thickest_m(frequency_hz: Floats) -> float:
    return float(2 * skin_depths_m(np.array(1e5), frequency_hz).max())


def free_steps(slopes: Complexes, change: Complexes) -> Floats:
    """The steps in two parameters that change a response by so much. Not finite where they cannot."""
    first, second = slopes[..., 0], slopes[..., 1]
    steps = np.stack([(change.conj() * second).imag, (first.conj() * change).imag], axis=-1)
    with np.errstate(all="ignore"):
        return np.asarray(steps / (first.conj() * second).imag[..., None])


def _downhill_steps(slopes: Complexes, change: Complexes) -> Floats:
    downhill = (slopes.conj() * change[:, None]).real
    length = (downhill**2).sum(axis=1) / (np.abs((slopes * downhill).sum(axis=1)) ** 2 + 1e-300)
    return np.asarray(downhill * length[:, None])


def search(data: Data, assumption: Assumption) -> tuple[Integers, Floats]:
    """Each model's reading, as an index, and the models."""
    owners, found = [], []
    for frequency_hz in np.unique(data.frequency_hz):
        low, high = assumption.free_limits(thickest_m(frequency_hz))
        nodes = np.stack(np.meshgrid(*np.linspace(low, high, _NODES).T), axis=-1)
        mapped = response_of(assumption.models(nodes), frequency_hz)
        centres = ((nodes[1:, 1:] + nodes[:-1, :-1]) / 2).reshape(-1, 2)
        (left, right), (bottom, top) = _cell_ranges(mapped.real), _cell_ranges(mapped.imag)
        for owner in np.flatnonzero(data.frequency_hz == frequency_hz):
            wanted = data.response[owner]
            x, y = wanted.real, wanted.imag
            cells = np.flatnonzero((left <= x) & (x <= right) & (bottom <= y) & (y <= top))
            starts = centres[cells[:: len(cells) // _MOST_STARTS + 1]]
            roots = _distinct_roots(starts, wanted, frequency_hz, assumption, (low, high))
            owners += [owner] * len(roots)
            found += roots
    return np.array(owners, dtype=int), assumption.models(np.array(found).reshape(-1, 2))


def _cell_ranges(values: Floats) -> tuple[Floats, Floats]:
    """The least and greatest value in each cell, widened since an extreme may lie between the nodes."""
    corners = np.stack([values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]]).reshape(4, -1)
    margin = np.ptp(corners, axis=0) + _TOLERANCE
    return corners.min(axis=0) - margin, corners.max(axis=0) + margin


def _distinct_roots(
    free: Floats, wanted: complex, frequency_hz: Floats, assumption: Assumption, limits: tuple[Floats, Floats]
) -> list[Floats]:
    roots: list[Floats] = []
    for number in range(_STEPS):
        if not len(free):
            break
        response, slopes = response_and_slopes(assumption.models(free), frequency_hz)
        arrived = np.abs(wanted - response) < _TOLERANCE
        new = free[arrived]
        for root in roots:
            new = new[np.abs(new - root).max(axis=1) > _SAME_MODEL]
        while len(new) and len(roots) < _MOST_SOLUTIONS:
            roots.append(new[0])
            new = new[np.abs(new - new[0]).max(axis=1) > _SAME_MODEL]
        # Newton's step leaves a curved valley of the misfit, so two downhill steps come before each.
        step_of = _downhill_steps if number % 3 < 2 else free_steps
        steps = step_of(slopes @ assumption.by_free, wanted - response)
        going = ~arrived & np.isfinite(steps).all(axis=1)
        steps = steps[going] / np.maximum(np.abs(steps[going]).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        free = np.clip(free[going] + steps, *limits)
    return roots
