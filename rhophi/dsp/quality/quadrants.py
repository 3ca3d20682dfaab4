"""The test of wiring by quadrant: over most ground, zxy and -zyx have phases from 0 to 90 degrees."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Channels, Element, Measurement
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import MU0, OHM_PER_FIELD_UNIT, phase_deg
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.raw import same_signal

_WIDEST_DEVIATION_DEG = 65.0  # from 45; three-dimensional ground and displacement currents use the margin
_RARE_DEVIATION_DEG = 77.0
_USUAL_RHO_A = (0.1, 1e5)  # ohm m, from sea water to dry rock
_MAX_RELATIVE_STD = 0.1
_BEST_RELATIVE_STD = 0.01  # beyond this, precision earns no more weight
_IN_PHASE_DEG = 1.0
_IN_PHASE_DOUBT = 0.77  # of |Z|: the way from 0 to 45 degrees
_MAJORITY = 0.8
_DIAGONAL_EXCESS = 3.0
PHASE_DOUBTS = {Flag.SETTLING, Flag.ILL_CONDITIONED, Flag.INTERFERENCE, Flag.CLIPPED, Flag.DEAD_CHANNEL}


def is_telling(measurement: Measurement) -> bool:
    """Whether its phase is sound and precise enough to test the wiring."""
    value, std = measurement.value, measurement.std
    if value is None or std is None or measurement.flags & PHASE_DOUBTS:
        return False
    return 0 <= std < _MAX_RELATIVE_STD * abs(value)


def quarter_turns(measurement: Measurement) -> int:
    """How many quadrants anticlockwise the phase lies from its proper one: 0 to 3."""
    value = (measurement.value or 0) * (-1 if measurement.element == "zyx" else 1)
    deviation_deg = phase_deg(value * (1 - 1j))
    return 0 if abs(deviation_deg) < _WIDEST_DEVIATION_DEG else round(deviation_deg / 90) % 4


def usual_turns(measurements: Sequence[Measurement], element: Element) -> int:
    """The commonest wrong quadrant of this element if nearly all its weight lies in wrong ones, or 0."""
    weights: dict[int, float] = dict.fromkeys(range(4), 0.0)
    for each in measurements:
        if each.element == element and is_telling(each):
            relative_std = (each.std or 0) / abs(each.value or 1)
            weights[quarter_turns(each)] += max(relative_std, _BEST_RELATIVE_STD) ** -2
    if weights[0] >= (1 - _MAJORITY) * sum(weights.values()):
        return 0
    return max(weights, key=weights.__getitem__)


def is_usual(impedances_ohm: Complexes, frequency_hz: Floats) -> Booleans:
    """Whether common ground gives these values of zxy, -zyx or zs. Only such a result proves a rewiring."""
    is_in_quadrant = np.abs(np.angle(impedances_ohm * (1 - 1j), deg=True)) <= 45
    return np.asarray(is_in_quadrant & has_usual_size(impedances_ohm, frequency_hz))


def has_usual_size(impedances_ohm: Complexes, frequency_hz: Floats) -> Booleans:
    rho_a = np.abs(impedances_ohm) ** 2 / (2 * np.pi * frequency_hz * MU0)
    return np.asarray((rho_a > _USUAL_RHO_A[0]) & (rho_a < _USUAL_RHO_A[1]))


def unexplained(channels: tuple[str, ...]) -> Problem:
    """The tests of the ground widen the errors, so this adds no doubt."""
    text = (
        "a phase is outside its quadrant, and no other wiring would bring it back: run `rhophi calibrate` to "
        "find a delay, and check the responses; if they are sound, the ground is three-dimensional"
    )
    return Problem("miswired", channels, text, is_certain=False)


def pair_problems(
    measurements: Sequence[Measurement], calibration: Calibration | None = None
) -> list[Problem]:
    """From zxy and zyx alone, at any number of frequencies. Without the calibration nothing is certain."""
    is_certain = calibration is not None
    if _diagonal_prevails(measurements):
        text = "zxx and zyy far exceed zxy and zyx: ex and ey, or hx and hy, may be swapped; check the cables"
        return [Problem("swapped", ("ex", "ey", "hx", "hy"), text, is_certain, doubt=1.0)]
    problems = []
    elements: tuple[Element, ...] = ("zxy", "zyx")
    for element in elements:
        pair = SCALAR_CHANNELS[element]
        turns = usual_turns(measurements, element)
        if _is_in_phase(measurements, element):
            problems.append(same_signal(pair)._replace(is_certain=is_certain, doubt=_IN_PHASE_DOUBT))
        elif turns and calibration is not None:
            problems.append(_pair_diagnosis(measurements, element, calibration))
        elif turns == 2:  # other turns are a matter for the tests of the ground
            problems.append(reversed_pair(pair, is_certain=False))
    return problems


def reversed_pair(pair: tuple[str, str], *, is_certain: bool) -> Problem:
    text = f"{pair[0]} or {pair[1]} is reversed: turn it round, or set invert = true for it"
    return Problem("reversed", pair, text, is_certain)


def _pair_diagnosis(
    measurements: Sequence[Measurement], element: Element, calibration: Calibration
) -> Problem:
    """For phases outside their quadrant: the change of wiring that brings most of them back, if any does."""
    pair = SCALAR_CHANNELS[element]
    telling = [each for each in measurements if each.element == element and is_telling(each)]
    sign = -1 if element == "zyx" else 1
    values = sign * np.array([each.value for each in telling], dtype=complex)
    frequency_hz = np.array([each.frequency_hz for each in telling])
    if np.mean(np.abs(np.angle(-values * (1 - 1j), deg=True)) <= 45) > _MAJORITY:
        return reversed_pair(pair, is_certain=True)
    swapped = swapped_ratio(values, frequency_hz, pair, calibration)
    if is_usual(swapped, frequency_hz).mean() <= _MAJORITY:
        return unexplained(pair)
    if is_far_outside(values) or not has_usual_size(values, frequency_hz).any():
        return swapped_pair(pair, is_certain=True)
    return swapped_pair(pair, is_certain=False)._replace(doubt=float(np.abs(swapped / values - 1).max()))


def swapped_ratio(
    values_ohm: Complexes, frequency_hz: Floats, pair: Channels, calibration: Calibration
) -> Complexes:
    """Each signal would have gone through the other's calibration, and their ratio be upside down."""
    dipole, coil = calibration.factors(frequency_hz)[[calibration.row(name) for name in pair]]
    return np.asarray((OHM_PER_FIELD_UNIT * dipole / coil) ** 2 / values_ohm)


def swapped_pair(pair: Channels, *, is_certain: bool) -> Problem:
    names = " and ".join(pair)
    if is_certain:
        return Problem("swapped", pair, f"{names} are swapped: check their cables and inputs")
    text = f"{names} may be swapped, though unusual ground can look the same: check their inputs"
    return Problem("swapped", pair, text, is_certain=False)


def is_far_outside(impedances: Complexes) -> bool:
    """Whether any of these values of zxy, -zyx or zs is further from its quadrant than ground often is."""
    return bool((np.abs(np.angle(impedances * (1 - 1j), deg=True)) > _RARE_DEVIATION_DEG).any())


def _is_in_phase(measurements: Sequence[Measurement], element: Element) -> bool:
    """No ground has a phase of zero; one signal on both inputs does."""
    values = [
        each.value for each in measurements if each.element == element and each.value and is_telling(each)
    ]
    return bool(values) and all(abs(phase_deg(value**2)) < 2 * _IN_PHASE_DEG for value in values)


def _diagonal_prevails(measurements: Sequence[Measurement]) -> bool:
    tensors: dict[float, dict[str, Measurement]] = {}
    for each in measurements:
        tensors.setdefault(each.frequency_hz, {})[each.element] = each
    votes: Counter[bool] = Counter()
    for tensor in tensors.values():
        sizes = {name: abs(each.value or 0) for name, each in tensor.items()}
        for first, second, others in (("zxx", "zyy", ("zxy", "zyx")), ("zxy", "zyx", ("zxx", "zyy"))):
            if all(name in tensor and is_telling(tensor[name]) for name in (first, second)):
                limit = _DIAGONAL_EXCESS * max(sizes.get(name, 0.0) for name in others)
                votes[first == "zxx" and min(sizes[first], sizes[second]) > limit] += 1
    return votes[True] > _MAJORITY * votes.total()
