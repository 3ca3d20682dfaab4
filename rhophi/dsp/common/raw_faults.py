"""Raw samples that carry no field: missing, clipped or stuck. Every method finds them here.

Arrays of samples are channels x samples, and `clip_levels` has a raw magnitude for each channel.
"""

from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.runs import in_any, long_runs, mark_runs

MISSING, CLIPPED, STUCK = FAULT_KINDS = range(3)

LARGEST_SAMPLE = 1e15  # beyond this a number is a logger's mark for "no value"
CLIPPED_FROM = 0.999  # of the limit, since the largest 16-bit sample is just under 1.0
STUCK_LENGTH = 48  # repeats of one value

_CLIPPED_UP_TO = 1.5  # floating-point audio can hold more than full scale; this far out, it has no limit


class CellFaults(NamedTuple):
    """Channels x cells. A cell is the raw samples behind one sample of a slower stream."""

    clipped: Booleans
    flat: Booleans  # constant or missing


def peaks_of_rows(samples: Floats) -> Floats:
    """The largest magnitude along the last axis, or NaN if there is one."""
    return np.asarray(np.maximum(samples.max(axis=-1, initial=0), -samples.min(axis=-1, initial=0)))


def is_missing(samples: Floats) -> Booleans:
    return np.asarray(~(np.abs(samples) < LARGEST_SAMPLE))


def is_clipped(sizes: Floats, clip_levels: Floats) -> Booleans:
    return np.asarray((sizes >= clip_levels) & (sizes <= _CLIPPED_UP_TO * clip_levels))


def is_in_range(peaks: Floats, clip_levels: Floats) -> Booleans:
    """Neither missing nor clipped: the quick test that spares sound samples all the others."""
    return np.asarray(peaks < np.minimum(clip_levels, LARGEST_SAMPLE))


def find_faults(samples: Floats, clip_levels: Floats) -> Booleans | None:
    """Kinds x channels x samples, or None when every sample is sound. No sample has two faults."""
    faults = np.zeros((len(FAULT_KINDS), *samples.shape), dtype=bool)
    is_faulty = ~is_in_range(peaks_of_rows(samples), clip_levels)
    for row in np.flatnonzero(is_faulty).tolist():
        faults[MISSING, row] = is_missing(samples[row])
        faults[CLIPPED, row] = (np.abs(samples[row]) >= clip_levels[row]) & ~faults[MISSING, row]
    for row, repeats in enumerate(samples[:, 1:] == samples[:, :-1]):
        starts, ends = long_runs(repeats, STUCK_LENGTH)
        if starts.size:
            faults[STUCK, row] = mark_runs(starts, ends + 1, samples.shape[1]) & ~in_any(faults[:, row])
            is_faulty[row] = True
    return faults if is_faulty.any() else None


def find_dead(samples: Floats) -> Booleans:
    """The samples at which some channel has been stuck or missing for the last STUCK_LENGTH."""
    dead = np.zeros(samples.shape[1], dtype=bool)
    for idle in (samples[:, 1:] == samples[:, :-1]) | is_missing(samples[:, 1:]):
        starts, ends = long_runs(idle, STUCK_LENGTH)
        dead |= mark_runs(starts + STUCK_LENGTH, ends + 1, len(dead))
    return dead


def find_cell_faults(samples: Floats, clip_levels: Floats, cell_length: int) -> CellFaults | None:
    """None when every cell is sound. Only the cells that begin with a repeat are searched for a constant."""
    cells, peaks = samples.reshape(len(samples), -1, cell_length), peaks_of_rows(samples)
    flat = cells[..., 0] == cells[..., 1]
    if is_in_range(peaks, clip_levels).all() and not flat.any():
        return None
    clipped = np.zeros(cells.shape[:2], dtype=bool)
    for row in np.flatnonzero(is_clipped(peaks, clip_levels)):
        clipped[row] = np.abs(cells[row]).max(axis=1) >= clip_levels[row]
    suspects = cells[flat]
    flat[flat.copy()] = (suspects == suspects[:, :1]).all(axis=1)
    for row in np.flatnonzero(is_missing(peaks)):
        flat[row] |= is_missing(cells[row]).any(axis=1)
    flat &= ~clipped
    return CellFaults(clipped, flat) if flat.any() or clipped.any() else None
