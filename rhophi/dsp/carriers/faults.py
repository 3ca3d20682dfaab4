"""What only the raw samples show: clipping, and stretches without any life."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.common.samples import CLIPPED_UP_TO, LARGEST_SAMPLE, is_missing


@dataclass(frozen=True)
class RawFaults:
    """Channels x baseband samples."""

    clipped: Booleans
    flat: Booleans  # constant or missing


def find_faults(cells: Floats, clip_levels: Floats) -> RawFaults | None:
    """`cells` is channels x baseband samples x the raw samples behind each."""
    peak = np.maximum(cells.max(axis=(1, 2)), -cells.min(axis=(1, 2)))
    flat = cells[..., 0] == cells[..., 1]
    if (peak < np.minimum(clip_levels, LARGEST_SAMPLE)).all() and not flat.any():
        return None
    clipped = np.zeros(cells.shape[:2], dtype=bool)
    for row in np.flatnonzero((peak >= clip_levels) & (peak <= CLIPPED_UP_TO * clip_levels)):
        clipped[row] = np.abs(cells[row]).max(axis=1) >= clip_levels[row]
    suspects = cells[flat]
    flat[flat.copy()] = (suspects == suspects[:, :1]).all(axis=1)
    for row in np.flatnonzero(is_missing(peak)):
        flat[row] |= is_missing(cells[row]).any(axis=1)
    flat &= ~clipped
    return RawFaults(clipped, flat) if flat.any() or clipped.any() else None
