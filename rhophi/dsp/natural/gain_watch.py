"""Does the misfit look like noise? A jumping contact and a saturating amplifier multiply the signal instead.

E is predicted from H sample by sample. Their ratio must then depend neither on the time nor on how far any
channel is from its usual level. This sees changes that are too quick for the spans of the record.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.common.runs import in_any, widen
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.repair.hum_fill import mains_lag
from rhophi.dsp.natural.repair.repairer import MADE_UP, RepairedFrame
from rhophi.dsp.natural.repair.whitener import MEMORY

_MAX_SAMPLES, _MIN_SAMPLES = 8192, 1024  # of each frame
_FRAME_STRIDE = 5  # after so many frames only one in so many is looked at, for speed
_TAPS = 7
_BLOCK = 32  # samples
_HALVES = np.arange(_MAX_SAMPLES) // (_BLOCK // 2) % 2
_LEVEL_CLASSES = 8
_LOUD = 3.0  # in medians of the power of H; louder blocks may hold another source
_SIGMAS = 10.0  # if the samples were independent; neighbours that are alike leave 5 or more
# Noise in H lowers the ratio, and more so where the field is weak. In the published records that mimics a
# change of up to 1.2 times the share of noise with time, and 0.5 times with a level.
_TIME_PLAY, _LEVEL_PLAY = 1.5, 0.6
_MAX_LIKENESS = -0.45
_MAX_NOISE = 0.15  # with a larger share there is no test


@dataclass(frozen=True)
class GainWatch:
    roles: Roles
    rate_hz: float
    # For each electric channel and each way of classing the samples: the weighted sum of the squared changes,
    # the sum of its weights, its variance under noise alone, the misfit's power and the channel's.
    sums: Floats | None = None
    frame_count: int = 0

    def fed(self, frame: RepairedFrame) -> "GainWatch":
        is_due = self.frame_count < _FRAME_STRIDE or self.frame_count % _FRAME_STRIDE == 0
        fresh = self._sums_of(frame) if is_due else None
        sums = self.sums if fresh is None else fresh if self.sums is None else self.sums + fresh
        return replace(self, sums=sums, frame_count=self.frame_count + 1)

    def _sums_of(self, frame: RepairedFrame) -> Floats | None:
        roles = self.roles
        rows, count = roles.electric + roles.inputs, len(roles.electric)
        lag = mains_lag(self.rate_hz) if frame.may_hum else 0
        steps = frame.steps.cut(0, _MAX_SAMPLES + 2 * lag)
        length = (steps.length - 2 * lag - _TAPS) // _BLOCK * _BLOCK
        if length < _MIN_SAMPLES or not count or not roles.is_impedance:
            return None
        white = frame.whitener.apply(steps.samples)[rows]
        # No short filter fits at long periods or near half the sample rate.
        for _ in range(2):
            white[:, 1:-1] = white[:, 2:] - white[:, :-2]
        sound = np.ones(steps.length, bool)
        if steps.damage is not None:
            sound = ~widen(in_any(steps.damage[rows] > MADE_UP), _TAPS, MEMORY + _TAPS)
        white, sound = _without_hum(white, sound, lag)
        if not sound.any():
            return None
        middle = slice(_TAPS // 2, _TAPS // 2 + length)
        power = (white[count:, middle] ** 2).sum(axis=0).reshape(-1, _BLOCK).sum(axis=1)
        sound = sound[middle] & np.repeat(power <= _LOUD * np.median(power), _BLOCK)
        inputs = (sliding_window_view(white[count:], length, axis=1)[:, :_TAPS] * sound).reshape(-1, length)
        outputs = white[:count, middle] * sound
        taps = np.linalg.solve(regular((inputs @ inputs.T).astype(float), 1e-3), inputs @ outputs.T)
        predicted = taps.T.astype(np.float32) @ inputs

        levels = frame.samples[rows, lag : lag + length + _TAPS][:, middle].astype(float)
        by_time = np.arange(length) // _BLOCK
        by_level = [_level_classes(each) for each in levels]
        sums = np.empty((count, 2 + len(roles.inputs), 5))
        for n, pair in enumerate(np.stack([outputs, predicted], axis=1)):
            sums[n, 0] = _scatter(pair, by_time)
            for column, row in enumerate([n, *range(count, len(rows))], 1):
                sums[n, column] = _scatter(_apart_from(pair, levels[row], sound), by_level[row])
        return sums if np.isfinite(sums).all() else None

    def changes(self) -> tuple[Floats, Floats]:
        """For each output, the rms change of the gain with time, and with a level; 0 where there is none."""
        found = np.zeros((len(self.roles.outputs), 2))
        if self.sums is not None:
            seen, unit, spread, misfit, power = np.moveaxis(np.maximum(self.sums, 1e-300), -1, 0)
            changes = np.sqrt(seen / unit)
            play = np.array([_TIME_PLAY] + [_LEVEL_PLAY] * (changes.shape[1] - 1))
            noise_share = misfit / power - changes**2
            changes *= (seen > _SIGMAS * np.sqrt(spread)) & (
                noise_share < np.minimum(changes / play, _MAX_NOISE)
            )
            found[: len(changes)] = np.column_stack([changes[:, 0], changes[:, 1:].max(axis=1)])
        return found[:, 0], found[:, 1]


def _without_hum(white: Floats, sound: Booleans, lag: int) -> tuple[Floats, Booleans]:
    """Shorter by `lag` at each end. The comb is used only where it helps, since it mixes three moments."""
    if not lag:
        return white, sound
    now = white[:, lag:-lag]
    combed = now - (white[:, : -2 * lag] + white[:, 2 * lag :]) / 2
    # Without hum the comb raises the power by half.
    if np.all(np.abs(combed).sum(axis=1) > 1.17 * np.abs(now).sum(axis=1)):
        return now, sound[lag:-lag]
    # What the comb leaves of a natural field is like itself one lag later by -2/3; hum that drifts, by 1.
    if np.any(np.vecdot(combed[:, lag:], combed[:, :-lag]) > _MAX_LIKENESS * np.vecdot(combed, combed)):
        sound = np.zeros_like(sound)
    return combed, sound[lag:-lag] & sound[: -2 * lag] & sound[2 * lag :]


def _level_classes(samples: Floats) -> Integers:
    ordered = np.sort(samples[::7])
    return np.searchsorted(ordered[len(ordered) * np.arange(1, _LEVEL_CLASSES) // _LEVEL_CLASSES], samples)


def _apart_from(series: Floats, level: Floats, sound: Booleans) -> Floats:
    """A channel's level holds a part of its own noise and signal, which must not pass for a change."""
    centred = (level - level @ sound / max(sound.sum(), 1)) * sound
    return np.asarray(series - np.outer(series @ centred / np.maximum(centred @ centred, 1e-300), centred))


def _scatter(pair: Floats, classes: Integers) -> Floats:
    """The terms of `GainWatch.sums`. A class's change of gain is sum(misfit predicted) / sum(predicted^2).

    Each class is measured twice, in alternate half blocks. Noise differs between the two, and leaves their
    product a mean of zero.
    """
    output, predicted = pair
    power = predicted**2
    misfit = output - predicted * (output @ predicted) / max(power.sum(), 1e-30)
    both, products = 2 * classes + _HALVES[: len(classes)], misfit * predicted
    totals, moved, noise = (
        np.bincount(both, each, 2 * classes.max() + 2).reshape(-1, 2)
        for each in (power, products, products**2)
    )
    weights = 1 / np.maximum(totals.sum(axis=1), 1e-30)
    squares, units, spread = (each.prod(axis=1) for each in (moved, totals, noise))
    sums = squares @ weights, units @ weights, spread @ weights**2
    return np.array([*sums, misfit @ misfit, output @ output])
