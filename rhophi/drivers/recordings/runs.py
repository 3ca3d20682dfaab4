"""Missing samples become gaps."""

from collections.abc import Iterator

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block


def finite_runs(start_index: int, samples: Floats) -> Iterator[Block]:
    """The stretches of inputs x samples in which every input has a number."""
    is_whole = np.isfinite(samples).all(axis=0)
    edges = np.flatnonzero(np.diff(is_whole, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2).tolist():
        yield Block(start_index + start, samples[:, start:end])
