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


def find_faults(cells: Floats, clip_levels: Floats) -> list[RawFaults]:
    """For each frame. `cells` is channels x frames x baseband samples x the raw samples behind each."""
    peak = np.maximum(cells.max(axis=(2, 3)), -cells.min(axis=(2, 3)))
    levels = clip_levels[:, None]
    clipped = np.zeros(cells.shape[:3], dtype=bool)
    for row, frame in np.argwhere((peak >= levels) & (peak <= _BEYOND_LIMIT * levels)):
        clipped[row, frame] = np.abs(cells[row, frame]).max(axis=1) >= clip_levels[row]

    flat = cells[..., 0] == cells[..., 1]
    if flat.any():
        suspects = cells[flat]
        flat[flat.copy()] = (suspects == suspects[:, :1]).all(axis=1)
    for row, frame in np.argwhere(~np.isfinite(peak)):
        flat[row, frame] |= ~np.isfinite(cells[row, frame]).all(axis=1)
    flat &= ~clipped
    return [RawFaults(clipped[:, frame], flat[:, frame]) for frame in range(cells.shape[1])]
