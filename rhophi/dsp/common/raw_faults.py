"""Raw samples that carry no field: missing, clipped or stuck."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.runs import find_runs, mark_runs
from rhophi.dsp.common.samples import LARGEST_SAMPLE, is_missing

MISSING, CLIPPED, STUCK = FAULT_KINDS = range(3)

STUCK_LENGTH = 48


def find_faults(samples: Floats, clip_levels: Floats) -> Booleans | None:
    """Kinds x channels x samples, or None when every sample is sound."""
    peaks = np.maximum(samples.max(axis=1), -samples.min(axis=1))
    out_of_range = ~(peaks < np.minimum(clip_levels, LARGEST_SAMPLE))
    repeats = samples[:, 1:] == samples[:, :-1]
    suspects = [
        row
        for row in range(len(samples))
        if out_of_range[row] or np.count_nonzero(repeats[row]) >= STUCK_LENGTH
    ]
    if not suspects:
        return None
    faults = np.zeros((len(FAULT_KINDS), *samples.shape), dtype=bool)
    for row in suspects:
        if out_of_range[row]:
            faults[MISSING, row] = is_missing(samples[row])
            faults[CLIPPED, row] = (np.abs(samples[row]) >= clip_levels[row]) & ~faults[MISSING, row]
        starts, ends = find_runs(repeats[row])
        long = ends - starts >= STUCK_LENGTH
        if long.any():
            stuck = mark_runs(starts[long], ends[long] + 1, samples.shape[1])
            faults[STUCK, row] = stuck & ~faults[:, row].any(axis=0)
    return faults if faults.any() else None
