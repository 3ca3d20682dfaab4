"""The integrity gate of Nichols and Telford (1981): which ticks hold a signal worth integrating."""

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats

_MAX_IMBALANCE = 25.0  # in power; a natural impulse lifts E and H alike
_FULL_WEIGHT_LEVEL = 10.0
_TICKS_PER_MEDIAN = 64
_REMEMBERED_MEDIANS = 4096


class IntegrityGate:
    """A channel's level is its power over its median so far.

    The gate does not test whether E and H agree in phase. Picking such ticks would make noise look coherent.
    """

    def __init__(self, min_level: float) -> None:
        self._min_level = min_level
        self._medians: list[Floats] = []

    def weights(self, e: Complexes, h: Complexes, reference: Complexes, sound: Booleans) -> Floats:
        """Zero while the gate is shut, and less than one for a signal that would outweigh all others.

        The reference, H or a remote H, sets the level: a choice by the local noise would bias a remote's Z.
        """
        if not sound.any():
            return np.zeros(len(sound))
        power = np.abs(np.concatenate([e, h, reference])) ** 2
        count = int(np.count_nonzero(sound))
        run = min(count, _TICKS_PER_MEDIAN)
        fresh = np.median(power[:, sound][:, : count // run * run].reshape(len(power), -1, run), axis=-1)
        medians = np.concatenate([*self._medians, fresh], axis=1)[:, -_REMEMBERED_MEDIANS:]
        self._medians = [medians]
        usual = np.median(medians, axis=1, keepdims=True)
        if not usual.all():
            return np.zeros(len(sound))
        levels = np.array([each.mean(axis=0) for each in np.split(power / usual, [len(e), len(e) + len(h)])])
        lifted = np.maximum(levels, 1)
        balanced = lifted.max(axis=0) < _MAX_IMBALANCE * lifted.min(axis=0)
        is_open = sound & balanced & (levels[-1] >= self._min_level)
        return np.asarray(is_open * np.minimum(1, _FULL_WEIGHT_LEVEL / lifted[-1]))
