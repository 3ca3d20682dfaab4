"""Faults of the rig that the transmitters' fields show."""

from collections.abc import Sequence

from rhophi.core.arrays import Booleans
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Measurement
from rhophi.core.tables.readings import Reading
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, jackknife_std
from rhophi.dsp.quality.dead_sensors import Waves
from rhophi.dsp.quality.quadrants import is_telling, pair_problems
from rhophi.dsp.quality.wiring import four_channel_problems

_SPOILT = {Flag.INTERFERENCE, Flag.CLIPPED, Flag.DEAD_CHANNEL}


def wiring_problems(
    scalars: Sequence[Measurement],
    waves: Waves,
    shows: Booleans,
    measurements: Sequence[Measurement],
    calibration: Calibration,
) -> list[Problem]:
    """The first three have one entry for each carrier; `measurements` also holds the tensors."""
    if not calibration.has_tensor:
        return pair_problems(measurements, calibration) if calibration.gives_true_phase else []
    whole, magnetic = [], []
    for n, (scalar, heard) in enumerate(zip(scalars, shows, strict=True)):
        if waves.batch_count[n] < SETTLED_BATCHES or scalar.flags & _SPOILT:
            continue
        # A mistake can cancel zs altogether, so a wave counts even where zs has no value.
        if Flag.NO_SIGNAL not in scalar.flags and (is_telling(scalar) or _is_steady(waves, n)):
            whole.append(n)
        elif heard[2:4].any() and not heard[:2].any():
            magnetic.append(n)
    if not whole:
        return []
    return four_channel_problems(waves.of(whole), waves.of(whole + magnetic), measurements, calibration)


def _is_steady(waves: Waves, n: int) -> bool:
    """Whether the ratio of the stronger dipole to the stronger coil is known to a tenth."""
    ex, ey, hx, hy = waves.replicas[:, n].T[:4]
    e, h = (max(pair, key=lambda replicas: abs(replicas[0])) for pair in ((ex, ey), (hx, hy)))
    return bool(h.all() and jackknife_std(e / h, waves.batch_count[n]) < 0.1 * abs(e[0] / h[0]))


def unchecked(readings: Sequence[Reading], calibration: Calibration) -> list[str]:
    """The faults that these readings could not have shown, as sentences."""
    if not any(each.value is not None and Flag.SETTLING not in each.flags for each in readings):
        return ["there is no reading yet, so the wiring was not checked: listen longer with --seconds"]
    if not calibration.gives_true_phase:
        return ["reversed and swapped channels cannot be found until every channel has its scale"]
    has_tensor = any(
        each.element == "zxy" and each.value and Flag.ILL_CONDITIONED not in each.flags for each in readings
    )
    if calibration.has_tensor and not has_tensor:
        return ["without two transmitters in one band and in different directions, a fault can hide"]
    return []
