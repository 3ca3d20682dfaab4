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
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.transmitters import MIN_SEPARATION_DEG, widest_angle_deg
from rhophi.dsp.quality.bearings import PLAUSIBLE_SHARE
from rhophi.dsp.quality.dead_sensors import Waves, dead_channels, dead_dipoles, silent_coils
from rhophi.dsp.quality.quadrants import (
    has_usual_size,
    is_far_outside,
    is_telling,
    is_usual,
    quarter_turns,
    unexplained,
    usual_turns,
)

# Ground whose resistivity differs 20 times between two directions turns E by 39 degrees; 100 times, by 55.
ODD_TURN_DEG, IMPOSSIBLE_TURN_DEG = 40.0, 56.0
MIN_MIRRORED_TURN_DEG, MIRROR_FIT = 12.0, 0.12
_TWO_MIRRORS_FIT = 0.4  # both fits are shares of the turn that a rewiring may leave
_MIN_TURN_OF_E_DEG = 15.0  # E then shows that the transmitters lie in different directions
_TWIST_ALLOWANCE = 0.03
MIN_FIT, _AS_GOOD = 0.55, 0.04


class _Mistake(NamedTuple):
    kind: ProblemKind
    channels: tuple[str, ...]
    text: str
    sources: tuple[int, int, int, int]  # the input, from 1, that truly holds each field; negative if reversed


_EX_HY, _EY_HX = ("ex", "hy"), ("ey", "hx")
MISTAKES = (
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
_SOURCES = np.array([each.sources for each in MISTAKES])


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
    turn_deg = 0.0 if tensors else median_turn_deg(fields)
    if coils and turn_deg > ODD_TURN_DEG:
        # With one coil zs is a single pair's ratio, which is off by zxx times the tangent of the turn.
        doubt = PLAUSIBLE_SHARE * math.tan(math.radians(turn_deg))
        return [dead_channels(coils, is_certain=turn_deg > IMPOSSIBLE_TURN_DEG)._replace(doubt=doubt)]
    impossible = [each for each in tensors if _is_impossible(each)]
    is_askew = turn_deg > IMPOSSIBLE_TURN_DEG or any(map(_has_large_diagonal, impossible))
    leaves_quadrant = bool(impossible) or usual_turns(measurements, "zs") != 0
    if not leaves_quadrant and _widest_turn_deg(fields) < MIN_MIRRORED_TURN_DEG:
        return []
    rewired = every_rewiring(fields, waves.frequency_hz, calibration)
    if not (leaves_quadrant or turn_deg > ODD_TURN_DEG or _is_mirrored(rewired, fields, waves.frequency_hz)):
        return []
    fits = np.array([wave_fits(each).mean() * _is_ground(each, waves.frequency_hz) for each in rewired])
    is_likely = fits >= max(fits.max() - _AS_GOOD, MIN_FIT)
    if leaves_quadrant and not is_askew and not is_likely.any() and turn_deg <= ODD_TURN_DEG:
        return [unexplained(HORIZONTAL_CHANNELS)]
    impedances_ohm, frequency_hz = _main_impedances(fields, waves.frequency_hz)
    is_gross = leaves_quadrant and is_far_outside(impedances_ohm)
    is_gross |= not has_usual_size(impedances_ohm, frequency_hz).all()
    is_certain = is_askew or (is_gross and bool(is_likely.any()))
    # Without a likely cause, E may have any direction, and zs its whole length.
    changes = np.abs(radial_ohm(rewired[is_likely]) / (radial_ohm(fields) + 1e-300) - 1)
    doubt = changes.max() if changes.size else 1 / (np.abs(_alignments(fields)).min() + 1e-9) - 1
    return [diagnosis([MISTAKES[n] for n in np.flatnonzero(is_likely)], is_certain, float(doubt))]


def every_rewiring(fields: Complexes, frequency_hz: Floats, calibration: Calibration) -> Complexes:
    """Mistakes x waves x channels: the true fields, had each of `MISTAKES` been made."""
    raw = calibration.to_inputs(fields, frequency_hz)
    moved = raw[:, np.abs(_SOURCES) - 1].swapaxes(0, 1) * np.sign(_SOURCES)[:, None]
    return calibration.to_fields(moved, frequency_hz)


def radial_ohm(fields: Complexes) -> Complexes:
    """zs of each wave."""
    ex, ey, hx, hy = np.moveaxis(fields, -1, 0)
    return np.asarray(
        OHM_PER_FIELD_UNIT * (ex * hy.conj() - ey * hx.conj()) / (abs(hx) ** 2 + abs(hy) ** 2 + 1e-300)
    )


def _main_impedances(fields: Complexes, frequency_hz: Floats) -> tuple[Complexes, Floats]:
    """Each wave's zs, then roughly zxy and -zyx if the waves give them; and the frequencies of all."""
    if widest_angle_deg(fields[:, 2:]) < MIN_SEPARATION_DEG:
        return radial_ohm(fields), frequency_hz
    unit = fields / (np.linalg.norm(fields[:, 2:], axis=1, keepdims=True) + 1e-300)
    outputs = OHM_PER_FIELD_UNIT * unit[:, :2] / np.sqrt(frequency_hz / frequency_hz[0])[:, None]
    (_, zyx), (zxy, _) = np.linalg.lstsq(unit[:, 2:], outputs)[0]
    return np.append(radial_ohm(fields), [zxy, -zyx]), np.append(frequency_hz, [frequency_hz[0]] * 2)


def _is_ground(fields: Complexes, frequency_hz: Floats) -> bool:
    return bool(is_usual(*_main_impedances(fields, frequency_hz)).all())


def _alignments(fields: Complexes) -> Complexes:
    """For each wave: the phase of the impedance, and as size the cosine between E and its usual direction."""
    ex, ey, hx, hy = fields.T
    sizes = np.linalg.norm(fields.reshape(-1, 2, 2), axis=2).prod(axis=1)
    return np.asarray((ex * hy.conj() - ey * hx.conj()) / (sizes + 1e-300))


def wave_fits(fields: Complexes) -> Floats:
    """1 where E lies across H, at a phase within 25 degrees of 45."""
    alignments = _alignments(fields)
    excess_rad = np.maximum(np.abs(np.angle(alignments * (1 - 1j))) - math.radians(25), 0)
    return np.asarray(np.abs(alignments) * np.cos(excess_rad))


def median_turn_deg(fields: Complexes) -> float:
    return math.degrees(math.acos(min(float(np.median(np.abs(_alignments(fields)))), 1.0)))


def _widest_turn_deg(fields: Complexes) -> float:
    """Of E from its usual direction, or of H from a line: a dipole on a coil's input makes H elliptical."""
    hx, hy = fields.T[2:]
    roundness = 2 * np.abs((hx * hy.conj()).imag) / (np.abs(hx) ** 2 + np.abs(hy) ** 2 + 1e-300)
    turn_rad = math.acos(min(float(np.abs(_alignments(fields)).min()), 1.0))
    return math.degrees(max(turn_rad, math.asin(min(float(roundness.max()), 1.0)) / 2))


def _is_mirrored(rewired: Complexes, fields: Complexes, frequency_hz: Floats) -> bool:
    """Anisotropy turns E, but seldom just into its mirror image, and hardly ever for two directions."""
    has_two = widest_angle_deg(fields[:, 2:]) > MIN_SEPARATION_DEG
    limit_deg = (_TWO_MIRRORS_FIT if has_two else MIRROR_FIT) * _widest_turn_deg(fields)
    return any(_widest_turn_deg(each) < limit_deg and _is_ground(each, frequency_hz) for each in rewired)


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


def _has_large_diagonal(tensor: Sequence[Measurement]) -> bool:
    zxx, zxy, zyx, zyy = (abs(each.value or 0) for each in tensor)
    return zxx * zyy > zxy * zyx


def diagnosis(likely: Sequence[_Mistake], is_certain: bool, doubt: float) -> Problem:
    causes = "; or ".join(dict.fromkeys(mistake.text for mistake in likely))
    kinds = {mistake.kind for mistake in likely}
    channels = tuple(
        name for name in HORIZONTAL_CHANNELS if not likely or any(name in each.channels for each in likely)
    )
    if not is_certain:
        text = (
            f"perhaps {causes or 'the rig is miswired'}, though unusual ground can look the same: "
            "check the cables, or add a transmitter from another direction"
        )
    elif likely:
        text = f"{causes}: check the cables, and input and invert in the site file"
    else:
        text = "E and H fit no ground: check the cables, input and azimuth_deg, and run `rhophi calibrate`"
    return Problem(kinds.pop() if len(kinds) == 1 else "miswired", channels, text, is_certain, doubt)
