"""The test of wiring by quadrant: over most ground, zxy and -zyx have phases from 0 to 90 degrees."""

from collections import Counter
from collections.abc import Sequence

from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Element, Measurement
from rhophi.core.site.channels import SCALAR_CHANNELS
from rhophi.core.units import phase_deg
from rhophi.dsp.quality.raw import same_signal

_WIDEST_DEVIATION_DEG = 65.0  # from 45; three-dimensional ground and displacement currents use the margin
_MAX_RELATIVE_STD = 0.1
_BEST_RELATIVE_STD = 0.01  # beyond this, precision earns no more weight
_IN_PHASE_DEG = 1.0
_IN_PHASE_DOUBT = 0.77  # of |Z|: the way from 0 to 45 degrees
_MAJORITY = 0.8
_DIAGONAL_EXCESS = 3.0
_DOUBTS = {Flag.SETTLING, Flag.ILL_CONDITIONED, Flag.INTERFERENCE, Flag.CLIPPED, Flag.DEAD_CHANNEL}


def is_telling(measurement: Measurement) -> bool:
    """Whether its phase is sound and precise enough to test the wiring."""
    value, std = measurement.value, measurement.std
    if value is None or std is None or measurement.flags & _DOUBTS:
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


def pair_problems(measurements: Sequence[Measurement], *, is_certain: bool) -> list[Problem]:
    """From zxy and zyx alone, at any number of frequencies."""
    if _diagonal_prevails(measurements):
        text = "zxx and zyy far exceed zxy and zyx: ex and ey, or hx and hy, may be swapped; check the cables"
        return [Problem("swapped", ("ex", "ey", "hx", "hy"), text, is_certain, doubt=1.0)]
    problems = []
    elements: tuple[Element, ...] = ("zxy", "zyx")
    for element in elements:
        dipole, coil = pair = SCALAR_CHANNELS[element]
        turns = usual_turns(measurements, element)
        if _is_in_phase(measurements, element):
            problems.append(same_signal(pair)._replace(is_certain=is_certain, doubt=_IN_PHASE_DOUBT))
        elif turns == 2:
            text = f"{dipole} or {coil} is reversed: turn it round, or set invert = true for it"
            problems.append(Problem("reversed", pair, text, is_certain))
        elif turns and is_certain:  # otherwise it is a matter for the tests of the ground
            text = (
                f"the phase of {element} fits no ground: {dipole} and {coil} are swapped, or one lags the "
                "other; check their inputs and responses, and run `rhophi calibrate`"
            )
            problems.append(Problem("swapped", pair, text, is_certain))
    return problems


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
