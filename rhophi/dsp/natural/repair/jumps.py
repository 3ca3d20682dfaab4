"""Steps of the level, as from a DC railway or an electrode. A bridge alone would hand them to every level."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.runs import find_runs, in_any
from rhophi.dsp.natural.repair.impulses import MAX_HOLE
from rhophi.dsp.natural.repair.whitener import UNEVEN_POSITIONS

_MAX_LENGTH = 2 * MAX_HOLE
_SIDE = 12  # samples, about the longest period that a level measures
_JUMP_SIGMAS = 4.0
_SIGMA_PER_MEDIAN = 1.4826
_MIN_JUMPS = 4  # in a frame; fewer spoil so few windows that the robust weights see to them
_MAX_RETURN = 0.3  # of the jump; a pulse that decays is no step


def find_jumps(bridged: Floats, outliers: Booleans) -> Floats | None:
    """Channels x samples: the changes from sample to sample that make up the steps, if there are any."""
    jumps, length = None, bridged.shape[1]
    for row in np.flatnonzero(outliers.any(axis=1)).tolist():
        own = bridged[row]
        starts, ends = find_runs(outliers[row])
        usable = (ends - starts <= _MAX_LENGTH) & (starts > _SIDE) & (ends + _SIDE < length)
        found = []
        for start, end in zip(starts[usable].tolist(), ends[usable].tolist(), strict=True):
            span = end - start + 1
            jump, lasting = own[end] - own[start - 1], own[end + _SIDE] - own[start - 1 - _SIDE]
            if not abs(lasting - jump) < _MAX_RETURN * abs(jump):
                continue
            points = (UNEVEN_POSITIONS[::8] * (length - span)).astype(int)
            usual = np.abs(own[points + span] - own[points])
            if abs(jump) > _JUMP_SIGMAS * _SIGMA_PER_MEDIAN * np.sort(usual)[len(usual) // 2]:
                found.append((start, end))
        for start, end in found if len(found) >= _MIN_JUMPS else ():
            jumps = np.zeros(bridged.shape) if jumps is None else jumps
            jumps[row, start : end + 1] = np.diff(own[start - 1 : end + 1])
    return jumps


def jump_products(bridged: Floats, jumps: Floats, step_sigma: Floats) -> Floats:
    """Channels x channels: how they move together at the steps. Each step adds 1 to the trace."""
    starts, ends = find_runs(in_any(jumps != 0))
    moves = (bridged[:, ends - 1] - bridged[:, starts - 1]) / np.maximum(step_sigma, 1e-30)[:, None]
    moves /= np.maximum(np.linalg.norm(moves, axis=0), 1e-30)
    return np.asarray(moves @ moves.T)
