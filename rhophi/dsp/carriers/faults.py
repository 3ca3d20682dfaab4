"""What only the raw samples show: clipping, and stretches without any life."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Floats

# Floating-point audio can hold more than full scale; samples well beyond the limit prove there is none.
_BEYOND_LIMIT = 1.5


@dataclass(frozen=True)
class RawFaults:
    """Channels x baseband samples."""

    clipped: Booleans
    flat: Booleans  # constant or not finite


def find_faults(cells: Floats, clip_levels: Floats) -> RawFaults:
    """`cells` is channels x baseband samples x the raw samples behind each."""
    highest, lowest = cells.max(axis=(1, 2)), cells.min(axis=(1, 2))
    peak = np.maximum(highest, -lowest)
    clipped = np.zeros(cells.shape[:2], dtype=bool)
    for row in np.flatnonzero((peak >= clip_levels) & (peak <= _BEYOND_LIMIT * clip_levels)):
        clipped[row] = np.abs(cells[row]).max(axis=1) >= clip_levels[row]

    flat = (cells[..., 0] == cells[..., 1]) & (cells[..., 0] == cells[..., -1])
    if flat.any():
        suspects = cells[flat]
        flat[flat.copy()] = (suspects == suspects[:, :1]).all(axis=1)
    for row in np.flatnonzero(~np.isfinite(peak)):
        flat[row] |= ~np.isfinite(cells[row]).all(axis=1)
    return RawFaults(clipped, flat & ~clipped)
