"""A delay in one channel of four turns zxy against zyx in proportion to frequency, and leaves their sizes.

Layers can mimic much of a delay in one curve. Ground that parts the two phases also parts the two sizes.
"""

import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.reading import Measurement
from rhophi.dsp.common.jackknife import jackknife_std
from rhophi.dsp.quality.dead_sensors import Waves

HARMLESS_TURN_RAD = math.radians(1.5)

_REACH = 30.0  # below the highest frequency over this, a delay has no say
_MIN_FREQUENCIES = 4
_TOLERANCE = 0.006  # of the ratio, in size and in radians: what calibration leaves
_VAGUEST = 0.15  # a ratio with a larger error is left out
_SIGMAS = 5.0
_MAX_MEAN_SQUARE = 1.5  # of the misfit that a delay leaves, in standard deviations
_BETTER_FIT = 9.0  # in chi-square: than one turn at all frequencies, as from ground whose strike is an axis
_LEAST_TURN_RAD = math.radians(4)


def with_skew_flags(
    before: Sequence[Measurement], judged: Sequence[Measurement], known_rad_per_hz: float
) -> list[Measurement]:
    """`before` are the same values without other tests' wider errors. Either curve may be the wrong one."""
    rad_per_hz = max(_turn_per_hz(before), known_rad_per_hz)
    return [
        each.cautioned(Flag.DISPERSION, rad_per_hz * each.frequency_hz)
        if each.element[0] == "z"
        and rad_per_hz * each.frequency_hz > HARMLESS_TURN_RAD
        and not each.flags & {Flag.DISPERSION, Flag.UNUSUAL_PHASE}
        else each
        for each in judged
    ]


def skew_of_waves(waves: Waves) -> float:
    """In radians per Hz, between the two dipoles or the two coils; 0 unless a delay explains all waves.

    A transmitter's H swings along a line, and over layers so does its E. Ground can open them into ellipses,
    but by an angle that depends on the bearing, and not in proportion to frequency.
    """
    found = 0.0
    for x, y in ((0, 1), (2, 3)) if len(waves.frequency_hz) > 1 else ():
        doubled = (waves.replicas[..., x] * waves.replicas[..., y].conj()) ** 2  # either sign is a line
        errors = jackknife_std(np.angle(doubled * doubled[0].conj()) / 2, waves.batch_count)
        is_clear = (errors < _VAGUEST) & (doubled[0] != 0)
        if is_clear.sum() < 2:
            continue
        turns_rad, frequency_hz = np.angle(doubled[0, is_clear]) / 2, waves.frequency_hz[is_clear]
        weights = np.hypot(errors[is_clear], _TOLERANCE) ** -2
        rad_per_hz = float(weights @ (frequency_hz * turns_rad) / (weights @ frequency_hz**2))
        by_delay = weights @ (turns_rad - rad_per_hz * frequency_hz) ** 2
        by_ground = weights @ (turns_rad - np.average(turns_rad, weights=weights)) ** 2
        is_explained = by_delay < _MAX_MEAN_SQUARE * len(weights) and by_ground - by_delay > _BETTER_FIT
        if is_explained and abs(rad_per_hz) * frequency_hz.max() > _LEAST_TURN_RAD:
            found = max(found, abs(rad_per_hz))
    return found


def _turn_per_hz(measurements: Sequence[Measurement]) -> float:
    """In radians; 0 unless a delay is significant and explains the whole ratio of zxy to zyx."""
    usable = {
        (each.frequency_hz, each.element): (each.value, each.std / abs(each.value))
        for each in measurements
        if each.value and each.std is not None and each.flags <= CAUTIONS and each.is_plane_wave
    }
    ratios = [
        (frequency_hz, -xy / yx[0], error)
        for (frequency_hz, element), (xy, xy_error) in usable.items()
        if element == "zxy" and (yx := usable.get((frequency_hz, "zyx")))
        if (error := math.hypot(xy_error, yx[1], _TOLERANCE)) < _VAGUEST
    ]
    top_hz = max((each[0] for each in ratios), default=0.0)
    ratios = [each for each in ratios if each[0] > top_hz / _REACH]
    if len(ratios) < _MIN_FREQUENCIES:
        return 0.0
    shares, values, errors = (np.array(column) for column in zip(*ratios, strict=True))
    shares, logs, weights = shares / top_hz, np.log(values), errors**-2.0
    information = weights @ shares**2
    turn_rad = float(weights @ (shares * logs.imag) / information)
    misfits = logs - np.average(logs.real, weights=weights) - 1j * turn_rad * shares
    is_explained = np.mean(weights * np.abs(misfits) ** 2) / 2 < _MAX_MEAN_SQUARE
    is_significant = abs(turn_rad) > max(_LEAST_TURN_RAD, _SIGMAS / math.sqrt(information))
    return abs(turn_rad) / top_hz if is_explained and is_significant else 0.0
