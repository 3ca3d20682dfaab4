"""Would another wiring turn a whole sounding into common ground? For natural fields and controlled sources.

A sounding may reach 3-D ground at some of its frequencies, so they vote, and only a large majority counts.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality import wiring
from rhophi.dsp.quality.ground import with_ground_flags
from rhophi.dsp.quality.quadrants import (
    PHASE_DOUBTS,
    has_usual_size,
    is_telling,
    reversed_pair,
    swapped_pair,
    swapped_ratio,
    usual_turns,
)

_ELEMENTS = ("zxx", "zxy", "zyx", "zyy", "zs")
_OFF_DIAGONAL: tuple[Element, ...] = ("zxy", "zyx")
_PRINCIPAL, _SIGNS = [1, 2, 4], np.array([1, -1, 1])  # these then lie from 0 to 90 degrees
_MAJORITY = 0.8
_VAGUEST = 0.1  # of a tensor's largest element; with a larger error it has no vote
_MINOR_SHARE = 0.1  # of H; a ratio to a smaller part has no vote
_USUAL_DEG, _ODD_DEG, _RARE_DEG = 50.0, 65.0, 77.0  # from a phase of 45 degrees
_BENT_DEG, _STRAIGHTER = 15.0, 0.5  # the rms distance from 45 degrees, and the share that a swap may leave
_OBJECTIONS = {Flag.UNUSUAL_PHASE, Flag.DISPERSION, Flag.UNUSUAL_RESISTIVITY, Flag.UNKNOWN_DISTANCE}
_OBJECTED_SHARE = 0.2  # of the values: on real soundings the tests of the ground object to 4 %
_AS_GOOD = 0.1  # of the fit: a turn of E by 26 degrees, which distortion often gives
_HARMLESS = 0.02  # of |Z|
_IS_SWAP = np.array([False] + [each.kind == "swapped" for each in wiring.MISTAKES])


class Suspicion(NamedTuple):
    problem: Problem
    doubts: dict[int, float]  # as shares of |Z|, by the number of each measurement that would change


def suspicions(
    measurements: Sequence[Measurement], waves: Mapping[str, Sequence[complex]], calibration: Calibration
) -> list[Suspicion]:
    """Four channels are judged by their tensors, or without any by `waves`, as in `Results`."""
    heard = [each for each in measurements if each.value]
    is_lone = len({each.frequency_hz for each in heard}) == 1
    if is_lone and any(Flag.UNKNOWN_DISTANCE in each.flags for each in heard):
        return []  # one line of a source that may be near can have any phase and shape, and is cautioned so
    with np.errstate(all="ignore"):
        if calibration.has_tensor:
            found = [_of_four_channels(measurements, waves, calibration)]
            found += [_of_reversed_ratio(measurements, each) for each in _OFF_DIAGONAL if waves]
        else:
            elements = (each for each in calibration.scalar_elements if each.startswith("z"))
            found = [_of_pair(measurements, each, calibration) for each in elements]
    return [each for each in found if each]


def _of_pair(
    measurements: Sequence[Measurement], element: Element, calibration: Calibration
) -> Suspicion | None:
    own = {n: each for n, each in enumerate(measurements) if each.element == element and each.value}
    votes = np.array([is_telling(each.unwidened()) for each in own.values()])
    if not votes.any():
        return None
    pair, frequency_hz = SCALAR_CHANNELS[element], np.array([each.frequency_hz for each in own.values()])
    values = np.array([each.value for each in own.values()], complex) * (-1 if element == "zyx" else 1)
    swapped = swapped_ratio(values, frequency_hz, pair, calibration)
    trials = np.array([values, swapped, -values])[:, votes, None]
    off_deg, is_ground = _off_deg(trials), _is_ground(trials, frequency_hz[votes])
    if is_ground[2] or not is_ground[1]:
        return None
    if not (_mostly(off_deg[0, :, 0] > _ODD_DEG) or _straightens(off_deg, list(own.values()))[1]):
        return None
    # Near its source, a wave can have any phase.
    is_certain = _is_gross(off_deg[0]) and any(each.is_plane_wave for each in own.values())
    doubts = dict(zip(own, _changes(swapped[None], values).tolist(), strict=True))
    return Suspicion(swapped_pair(pair, is_certain=is_certain), doubts)


def _of_reversed_ratio(measurements: Sequence[Measurement], element: Element) -> Suspicion | None:
    """Distortion can reverse one wave's smaller ratio, so this by itself casts no doubt on the others."""
    if usual_turns([each.unwidened() for each in measurements], element) != 2:
        return None
    doubts = {n: 0.0 for n, each in enumerate(measurements) if each.element == element}
    return Suspicion(reversed_pair(SCALAR_CHANNELS[element], is_certain=False), doubts)


def _of_four_channels(
    measurements: Sequence[Measurement], waves: Mapping[str, Sequence[complex]], calibration: Calibration
) -> Suspicion | None:
    groups: dict[tuple[float, str], dict[str, int]] = {}
    for n, each in enumerate(measurements):
        if each.element in _ELEMENTS and each.value is not None and each.std is not None:
            groups.setdefault((each.frequency_hz, each.label), {})[each.element] = n
    tensors = {key: [measurements[n] for n in own.values()] for key, own in groups.items() if "zxx" in own}
    found = {key: _tensor_waves(each) for key, each in tensors.items() if len(each) == 4}
    votes = np.array([_has_vote(tensors[key]) for key in found])
    if not votes.any():
        found = {key: np.array([waves[key[1]]]) for key in groups if key[1] in waves}
        is_precise = np.array([is_telling(each.unwidened()) for each in measurements])
        votes = np.array([is_precise[list(groups[key].values())].any() for key in found])
    if not votes.any():
        return None
    frequency_hz = np.array([key[0] for key in found])
    fields = np.array(list(found.values()))  # frequencies x waves x channels
    others = wiring.every_rewiring(fields.reshape(-1, 4), frequency_hz.repeat(fields.shape[1]), calibration)
    trials = np.concatenate([fields[None], others.reshape(-1, *fields.shape)])
    values = _impedances_ohm(trials)
    likely, is_certain = _likely(trials[:, votes], values[:, votes], frequency_hz[votes], measurements)
    if not likely:
        return None
    changes = _changes(values[1:][likely], values[0])
    is_changed = (changes > _HARMLESS) | ((values[1:][likely] * values[0].conj()).real < 0).any(axis=0)
    doubts = {
        n: float(changes[row, _ELEMENTS.index(element)])
        for row, key in enumerate(found)
        for element, n in groups[key].items()
        if is_changed[row, _ELEMENTS.index(element)]
    }
    return Suspicion(wiring.diagnosis([wiring.MISTAKES[n] for n in likely], is_certain, 0.0), doubts)


def _has_vote(tensor: Sequence[Measurement]) -> bool:
    limit = _VAGUEST * max(abs(each.value or 0) for each in tensor)
    return all(
        not each.flags & PHASE_DOUBTS and (each.unwidened().std or 0) < limit < math.inf for each in tensor
    )


def _tensor_waves(tensor: Sequence[Measurement]) -> Complexes:
    """The two waves, with H to the north and to the east, that this tensor stands for."""
    z = {each.element: (each.value or 0) / OHM_PER_FIELD_UNIT for each in tensor}
    return np.array([[z["zxx"], z["zyx"], 1, 0], [z["zxy"], z["zyy"], 0, 1]], complex)


def _impedances_ohm(fields: Complexes) -> Complexes:
    """`_ELEMENTS` along the last axis: the tensor of two waves, or the plain ratios of one."""
    ex, ey, hx, hy = np.moveaxis(fields, (-1, -2), (0, 1))
    if fields.shape[-2] == 1:
        zxy, zyx = OHM_PER_FIELD_UNIT * ex[0] / hy[0], OHM_PER_FIELD_UNIT * ey[0] / hx[0]
        return np.stack([0 * zxy, zxy, zyx, 0 * zxy, wiring.radial_ohm(fields[..., 0, :])], axis=-1)
    scale = OHM_PER_FIELD_UNIT / (hx[0] * hy[1] - hx[1] * hy[0])
    zxx, zxy, zyx, zyy = (
        scale * each for e in (ex, ey) for each in (e[0] * hy[1] - e[1] * hy[0], e[1] * hx[0] - e[0] * hx[1])
    )
    return np.stack([zxx, zxy, zyx, zyy, (zxy - zyx) / 2], axis=-1)


def _likely(
    trials: Complexes, values: Complexes, frequency_hz: Floats, measurements: Sequence[Measurement]
) -> tuple[list[int], bool]:
    """The numbers of the mistakes that may have been made, and whether one surely was.

    The first of `trials` is the wiring as it stands.
    """
    is_tensor, principal = trials.shape[2] == 2, values[..., _PRINCIPAL] * _SIGNS
    own_off_deg = _off_deg(principal[0])
    if is_tensor:  # the same two waves for every wiring
        e = values[..., [0, 2, 1, 3]].reshape(*values.shape[:2], 2, 2)
        trials, asked = np.concatenate([e, np.broadcast_to(np.eye(2), e.shape)], axis=-1), principal[..., :2]
    else:  # distortion can reverse the smaller of one wave's plain ratios, so zs speaks for both
        hy_hx, asked = np.abs(trials[0, :, 0, :1:-1]), principal[..., 2:]
        own_off_deg[:, :2] *= hy_hx > _MINOR_SHARE * np.linalg.norm(hy_hx, axis=1, keepdims=True)
    waves = np.nan_to_num(trials).reshape(len(trials), -1, 4)
    fits = np.array([np.median(wiring.wave_fits(each)) for each in waves])
    turns_deg = np.array([wiring.median_turn_deg(each) for each in waves])
    is_ground = _is_ground(asked, frequency_hz) & (fits > wiring.MIN_FIT)
    is_likely = is_ground & (fits >= max(fits[is_ground].max(initial=0), fits[0]) - _AS_GOOD)
    if not _mostly((own_off_deg > _ODD_DEG).any(axis=-1)) and turns_deg[0] < wiring.ODD_TURN_DEG:
        is_likely &= _is_mirror(waves, turns_deg)
    if (is_ground & _IS_SWAP).any():
        is_likely |= is_ground & _IS_SWAP & _straightens(_off_deg(asked), measurements)
    is_likely[0] = False
    is_gross = _is_gross(own_off_deg) or (is_tensor and turns_deg[0] > wiring.IMPOSSIBLE_TURN_DEG)
    is_gross &= any(each.is_plane_wave for each in measurements if each.element in _ELEMENTS)
    return np.flatnonzero(is_likely[1:]).tolist(), bool(is_gross and _IS_SWAP[is_likely].all())


def _off_deg(impedances: Complexes) -> Floats:
    return np.asarray(np.abs(np.angle(impedances * (1 - 1j), deg=True)))


def _mostly(holds: Booleans | np.bool_) -> Booleans:
    return np.asarray(np.mean(holds, axis=-1) > _MAJORITY)


def _is_ground(impedances_ohm: Complexes, frequency_hz: Floats) -> Booleans:
    """From wirings x frequencies x elements."""
    is_usual = (_off_deg(impedances_ohm) < _USUAL_DEG) & has_usual_size(impedances_ohm, frequency_hz[:, None])
    return _mostly(is_usual.all(axis=-1))


def _is_gross(off_deg: Floats) -> bool:
    """Whether most frequencies have a phase half way between its quadrant and the opposite one."""
    return bool((np.abs(off_deg - 90) < 90 - _RARE_DEG).any(axis=-1).mean() > 0.5)


def _straightens(off_deg: Floats, measurements: Sequence[Measurement]) -> Booleans:
    """Whether each wiring brings the phases much nearer to 45 degrees, where other tests object to them.

    A dipole on a coil's input gets the wrong response and delay, which can put its phases anywhere.
    """
    rms_deg = np.sqrt((off_deg**2).mean(axis=(1, 2)))
    is_straighter = (rms_deg < _STRAIGHTER * rms_deg[0]) & (rms_deg[0] > _BENT_DEG)
    if not is_straighter.any():
        return np.asarray(is_straighter)
    judged = [each for each in with_ground_flags(measurements) if each.element in ("zxy", "zyx", "zs")]
    objections = sum(bool(each.flags & _OBJECTIONS) for each in judged)
    return np.asarray(is_straighter & (objections > _OBJECTED_SHARE * len(judged)))


def _is_mirror(waves: Complexes, turns_deg: Floats) -> Booleans:
    """Whether each wiring takes nearly all of a clear turn out of E, or the roundness out of H."""
    hx, hy = np.moveaxis(waves[..., 2:], -1, 0)
    roundness = np.median(2 * np.abs((hx * hy.conj()).imag) / (np.abs(hx) ** 2 + np.abs(hy) ** 2), axis=-1)
    turns_deg = np.maximum(turns_deg, np.degrees(np.arcsin(np.minimum(roundness, 1))) / 2)
    is_clear = turns_deg[0] > wiring.MIN_MIRRORED_TURN_DEG
    return np.asarray(is_clear & (turns_deg < wiring.MIRROR_FIT * turns_deg[0]))


def _changes(rewired: Complexes, values: Complexes) -> Floats:
    """The most by which a rewiring changes each value and half its rho_a, as a share, apart from the sign."""
    ratios = rewired / values
    changes = np.maximum(np.minimum(np.abs(ratios - 1), np.abs(ratios + 1)), (np.abs(ratios) ** 2 - 1) / 2)
    return np.asarray(np.nan_to_num(changes, posinf=0).max(axis=0))
