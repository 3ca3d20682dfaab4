"""Which raw samples have no value, and which are clipped."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats

LARGEST_SAMPLE = 1e15  # beyond this a number is a logger's mark for "no value"
CLIPPED_FROM = 0.999  # of the limit, since the largest 16-bit sample is just under 1.0
CLIPPED_UP_TO = 1.5  # floating-point audio can hold more than full scale; this far out, it has no limit


def is_missing(samples: Floats) -> Booleans:
    return np.asarray(~(np.abs(samples) < LARGEST_SAMPLE))
