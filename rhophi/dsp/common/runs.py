"""Runs of marked samples."""

import numpy as np

from rhophi.core.arrays import Booleans, Integers


def find_runs(marked: Booleans, max_hole: int = 0) -> tuple[Integers, Integers]:
    """The first index of each run and the one after its last. Holes up to `max_hole` long are closed."""
    indices = np.flatnonzero(marked)
    if not indices.size:
        return indices, indices
    breaks = np.flatnonzero(np.diff(indices) > max_hole + 1)
    return indices[np.append(0, breaks + 1)], indices[np.append(breaks, -1)] + 1


def long_runs(marked: Booleans, min_length: int) -> tuple[Integers, Integers]:
    starts, ends = find_runs(marked if np.count_nonzero(marked) >= min_length else marked[:0])
    return starts[ends - starts >= min_length], ends[ends - starts >= min_length]


def in_any(marked: Booleans) -> Booleans:
    """The samples that are marked in any channel."""
    return np.asarray(marked.any(axis=0))


def run_indices(starts: Integers, ends: Integers) -> Integers:
    lengths = ends - starts
    return np.asarray(np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths))


def mark_runs(starts: Integers, ends: Integers, length: int) -> Booleans:
    marked = np.zeros(length, dtype=bool)
    marked[run_indices(np.clip(starts, 0, length), np.clip(ends, 0, length))] = True
    return marked


def widen(marked: Booleans, before: int, after: int) -> Booleans:
    starts, ends = find_runs(marked, before + after)
    return mark_runs(starts - before, ends + after, len(marked))
