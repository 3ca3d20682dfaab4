"""A four-channel rig whose fields fit no ground, and the change of wiring that would make them fit."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.problem import Problem, ProblemKind
from rhophi.core.reading import Measurement
from rhophi.core.site.channels import HORIZONTAL_CHANNELS
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.transmitters import widest_angle_deg
from rhophi.dsp.quality.dead_sensors import Waves, dead_channels, dead_dipoles, silent_coils
from rhophi.dsp.quality.quadrants import is_telling, quarter_turns, usual_turns

# Ground whose resistivity differs 20 times between two directions turns E by 39 degrees; 100 times, by 55.
_ODD_TURN_DEG, _IMPOSSIBLE_TURN_DEG = 40.0, 56.0
_MIN_MIRRORED_TURN_DEG, _MIRROR_FIT = 12.0, 0.12
_MIN_TURN_OF_E_DEG = 15.0  # E then shows that the transmitters lie in different directions
_TWIST_ALLOWANCE = 0.03
_MIN_FIT, _AS_GOOD = 0.55, 0.04


class _Mistake(NamedTuple):
    kind: ProblemKind
    channels: tuple[str, ...]
    text: str
    sources: tuple[int, int, int, int]  # the input, from 1, that truly holds each field; negative if reversed


_EX_HY, _EY_HX = ("ex", "hy"), ("ey", "hx")
_MISTAKES = (
    _Mistake("reversed", _EX_HY, "ex or hy is reversed", (-1, 2, 3, 4)),
    _Mistake("reversed", _EX_HY, "ex or hy is reversed", (1, 2, 3, -4)),
    _Mistake("reversed", _EY_HX, "ey or hx is reversed", (1, -2, 3, 4)),
    _Mistake("reversed", _EY_HX, "ey or hx is reversed", (1, 2, -3, 4)),
    _Mistake("reversed", HORIZONTAL_CHANNELS, "both dipoles or both coils are reversed", (-1, -2, 3, 4)),
    _Mistake("swapped", HORIZONTAL_CHANNELS, "ex and ey, or hx and hy, are swapped", (2, 1, 3, 4)),
    _Mistake("swapped", HORIZONTAL_CHANNELS, "ex and ey, or hx and hy, are swapped", (1, 2, 4, 3)),
    _Mistake("swapped", _EX_HY, "ex and hy are swapped", (4, 2, 3, 1)),
    _Mistake("swapped", _EY_HX, "ey and hx are swapped", (1, 3, 2, 4)),
    _Mistake("swapped", ("ex", "hx"), "ex and hx are swapped", (3, 2, 1, 4)),
    _Mistake("swapped", ("ey", "hy"), "ey and hy are swapped", (1, 4, 3, 2)),
    _Mistake("swapped", HORIZONTAL_CHANNELS, "the dipoles are swapped with the coils", (3, 4, 1, 2)),
)


def four_channel_problems(
    waves: Waves,
    with_magnetic_waves: Waves,
    measurements: Sequence[Measurement],
    calibration: Calibration,
) -> list[Problem]:
    """`with_magnetic_waves` also holds the transmitters that only the coils hear."""
    unrotate = np.linalg.inv(calibration.rotation[:4, :4])
    directions = unrotate[:, :2] + unrotate[:, 2:]
    if dipoles := dead_dipoles(with_magnetic_waves, directions):
        return [dead_channels(dipoles)]
    coils = silent_coils(waves, directions)
    if coils and widest_angle_deg(waves.fields[:, :2]) > _MIN_TURN_OF_E_DEG:
        return [dead_channels(coils)]
    if not calibration.gives_true_phase:
        return []
    fields = waves.fields
    tensors = _tensors(measurements)
    turn_deg = 0.0 if tensors else _turn_deg(fields)
    if coils and turn_deg > _ODD_TURN_DEG:
        return [dead_channels(coils, is_certain=turn_deg > _IMPOSSIBLE_TURN_DEG)]
    is_certain = (
        any(map(_is_impossible, tensors))
        or usual_turns(measurements, "zs") != 0
        or turn_deg > _IMPOSSIBLE_TURN_DEG
    )
    if not is_certain and turn_deg < _MIN_MIRRORED_TURN_DEG:
        return []
    factors = calibration.factors(waves.frequency_hz)[:4].T
    raw = fields @ unrotate.T / factors
    rewired = [
        (raw[:, np.abs(each.sources) - 1] * np.sign(each.sources) * factors) @ calibration.rotation[:4, :4].T
        for each in _MISTAKES
    ]
    if is_certain or turn_deg > _ODD_TURN_DEG or _is_mirrored(rewired, turn_deg):
        return [_diagnosis([float(_fits(each).mean()) for each in rewired], is_certain)]
    return []


def _alignments(fields: Complexes) -> Complexes:
    """For each wave: the phase of the impedance, and as size the cosine between E and its usual direction."""
    ex, ey, hx, hy = fields.T
    sizes = np.linalg.norm(fields.reshape(-1, 2, 2), axis=2).prod(axis=1)
    return np.asarray((ex * hy.conj() - ey * hx.conj()) / (sizes + 1e-300))


def _fits(fields: Complexes) -> Floats:
    """1 where E lies across H, at a phase within 25 degrees of 45."""
    alignments = _alignments(fields)
    excess_rad = np.maximum(np.abs(np.angle(alignments * (1 - 1j))) - math.radians(25), 0)
    return np.asarray(np.abs(alignments) * np.cos(excess_rad))


def _turn_deg(fields: Complexes) -> float:
    return math.degrees(math.acos(min(float(np.median(np.abs(_alignments(fields)))), 1.0)))


def _is_mirrored(rewired: Sequence[Complexes], turn_deg: float) -> bool:
    """Anisotropy turns E, but seldom just into its mirror image."""
    return any(
        _turn_deg(each) < _MIRROR_FIT * turn_deg and _fits(each).mean() > _MIN_FIT for each in rewired[:7]
    )


def _tensors(measurements: Sequence[Measurement]) -> list[list[Measurement]]:
    """zxx, zxy, zyx and zyy of each band that has them well."""
    bands: dict[float, list[Measurement]] = {}
    for each in measurements:
        if each.element in ("zxx", "zxy", "zyx", "zyy"):
            bands.setdefault(each.frequency_hz, []).append(each)
    return [band for band in bands.values() if any(map(is_telling, band))]


def _is_impossible(tensor: Sequence[Measurement]) -> bool:
    """Whether the ground would give out energy to a wave from some direction, which no ground does."""
    zxx, zxy, zyx, zyy = (((each.value or 0) * cmath.rect(1, -math.pi / 4)).real for each in tensor)
    least = (zxy - zyx - math.hypot(zxy + zyx, zyy - zxx)) / 2
    size = max(abs(each.value or 0) for each in tensor)
    if least < -(2.5 * max(each.std or 0 for each in tensor) + _TWIST_ALLOWANCE * size):
        return True
    return any(
        is_telling(each) and abs(each.value or 0) > size / 5 and quarter_turns(each) for each in tensor[1:3]
    )


def _diagnosis(fits: Sequence[float], is_certain: bool) -> Problem:
    least = max(max(fits) - _AS_GOOD, _MIN_FIT)
    likely = [mistake for mistake, fit in zip(_MISTAKES, fits, strict=True) if fit >= least]
    causes = "; or ".join(dict.fromkeys(mistake.text for mistake in likely))
    kinds = {mistake.kind for mistake in likely}
    channels = tuple(
        name for name in HORIZONTAL_CHANNELS if not likely or any(name in each.channels for each in likely)
    )
    if not is_certain:
        text = (
            f"perhaps {causes or 'the rig is miswired'}, though anisotropic ground can look the same: "
            "check the cables, or add a transmitter from another direction"
        )
    elif likely:
        text = f"{causes}: check the cables, and input and invert in the site file"
    else:
        text = "E and H fit no ground: check the cables, input and azimuth_deg, and run `rhophi calibrate`"
    return Problem(kinds.pop() if len(kinds) == 1 else "miswired", channels, text, is_certain)
