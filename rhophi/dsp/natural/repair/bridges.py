"""Bridges that suit each channel's spectrum, and the noise that they leave for the slower levels."""

import math

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.cascade import DECIMATION
from rhophi.dsp.common.runs import find_runs
from rhophi.dsp.natural.repair.hum_fill import continue_hum, hum_lag
from rhophi.dsp.natural.repair.straight_lines import bridge_reach, bridge_values
from rhophi.dsp.natural.repair.whitener import UNEVEN_POSITIONS

NOISE_DEPTH = 12  # levels; more than any hole of one frame can reach

_TRIALS = UNEVEN_POSITIONS[::8]
_MEAN_PER_MEDIAN = 2.2  # of the square of a normal variable


def mend(samples: Floats, marked: Booleans, hum_rate_hz: float | None) -> tuple[Floats, Floats]:
    """The bridged samples, and the energy of the bridges' errors at long periods.

    That is levels below x channels: a bridge turns into plain noise on the level where it is too short to be
    silenced. The rate is given where there can be hum.
    """
    bridged, noise = samples.copy(), np.zeros((NOISE_DEPTH, len(samples)))
    for row in np.flatnonzero(marked.any(axis=1)):
        own, holes = bridged[row], marked[row]
        starts, ends = find_runs(holes)
        reach, octaves = bridge_reach(starts, ends), np.ceil(np.log2(ends - starts))
        own[holes] = bridge_values(own, holes, reach)
        lag = None if hum_rate_hz is None else hum_lag(own, holes, hum_rate_hz)
        for octave in np.unique(octaves):
            alike = octaves == octave
            length = round(np.mean((ends - starts)[alike]))
            reach[alike], energy = _best_reach(own, length, reach[alike], lag or 0)
            noise[math.ceil(math.log(2 * length, DECIMATION)), row] += energy * np.count_nonzero(alike)
        if np.any(reach != bridge_reach(starts, ends)):
            own[holes] = bridge_values(own, holes, reach)
        if lag:
            continue_hum(own, holes, reach, lag)
    return bridged, noise


def _best_reach(samples: Floats, length: int, narrow: Integers, lag: int) -> tuple[Integers, float]:
    """The sides that bridge trial holes best: short ones for a red spectrum, long ones for a flat one.

    With the `lag` of the hum, the trials are bridged as the holes will be, with the hum continued.
    """
    wide = 2 * length + 6
    span = length + 2 * wide
    if 4 * span > len(samples) - 2 * lag:
        return narrow, 0.0
    trials = _TRIALS[:: max(1, len(_TRIALS) * span // (2 * len(samples)))]
    places = lag + (trials * (len(samples) - span - 2 * lag)).astype(int)[:, None] + np.arange(span)
    around = samples[places].astype(float)
    if lag:
        around -= (samples[places - lag] + samples[places + lag]) / 2
    left, hole, right = around[:, wide - 1 :: -1], around[:, wide:-wide], around[:, -wide:]
    errors = [
        hole.sum(axis=1) - length * (left[:, :reach] + right[:, :reach]).mean(axis=1) / 2
        for reach in (round(narrow.mean()), wide)
    ]
    energies = np.minimum(_MEAN_PER_MEDIAN * np.median(np.square(errors), axis=1), np.var(errors, axis=1))
    return (np.full_like(narrow, wide) if energies[1] < energies[0] else narrow), float(energies.min())
