"""Straight lines across runs of marked samples."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.runs import find_runs, run_indices


def bridge(samples: Floats, marked: Booleans) -> Floats:
    """A copy with each marked run replaced by a line between the means of its two sides.

    The line passes long periods at full gain, so the lower levels of the cascade stay unbiased.
    """
    bridged = samples.copy()
    for row in np.flatnonzero(marked.any(axis=1)):
        bridged[row, marked[row]] = bridge_values(samples[row], marked[row])
    return bridged


def bridge_reach(starts: Integers, ends: Integers) -> Integers:
    """How many samples on each side of a run carry its bridge."""
    return 1 + (ends - starts) // 4


def bridge_values(samples: Floats, marked: Booleans, reach: Integers | None = None) -> Floats:
    starts, ends = find_runs(marked)
    reach = bridge_reach(starts, ends) if reach is None else reach
    left = np.maximum(starts - reach, np.append(0, ends[:-1]))
    right = np.minimum(ends + reach, np.append(starts[1:], len(samples)))
    firsts, lasts = np.column_stack([left, ends]).ravel(), np.column_stack([starts, right]).ravel()
    places = np.cumsum(lasts > firsts) - 1  # a run at either end has one side, which stands for both
    firsts, lasts = firsts[lasts > firsts], lasts[lasts > firsts]
    if not firsts.size:
        return np.zeros(len(samples))
    lengths = lasts - firsts
    means = (
        np.add.reduceat(samples[run_indices(firsts, lasts)].astype(float), np.cumsum(lengths) - lengths)
        / lengths
    )
    centres = (firsts + lasts - 1) / 2
    # The sides of neighbouring runs may overlap, so each run is given its own two.
    own = np.repeat(np.arange(len(starts)), ends - starts)
    before, after = (np.clip(places[side::2][own], 0, len(means) - 1) for side in (0, 1))
    share = (np.flatnonzero(marked) - centres[before]) / np.maximum(centres[after] - centres[before], 1)
    return np.asarray(means[before] + share * (means[after] - means[before]))
