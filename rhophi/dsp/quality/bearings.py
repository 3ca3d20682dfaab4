"""What one pair does not know: a transmitter off the dipole's line adds zxx tan(angle) to zxy.

Over layers zxx is zero. Elsewhere the bearings tell how much could be added, and transmitters in different
directions show whether it is.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.catalogue import Transmitter
from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.position import Position
from rhophi.core.reading import Element, Measurement
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.dsp.common.transmitters import MAX_BAND_RATIO, exponent_std, frequency_exponent

# By element and frequency: the angle from the dipole to the transmitter, or None where it is not known.
OffAxis: TypeAlias = Mapping[tuple[Element, float], float | None]

PLAUSIBLE_SHARE = 1 / 3  # |zxx / zxy| at worst, where resistivity differs 4 times between two directions
_HARMLESS = 0.04  # of |Z|, with that share; ground that differs 2 times then gives 4 % in rho_a
ALIGNED_DEG = math.degrees(math.atan(_HARMLESS / PLAUSIBLE_SHARE))
_WRONG = 0.02  # of |Z|: 4 % in rho_a
_LAYERED_TURN = 0.2  # radians for a factor of e in frequency
_SIGMAS = 3.0
_MAX_TANGENT = 10.0


def line_to(
    transmitters: Sequence[Transmitter], position: Position
) -> tuple[Transmitter, float, float] | None:
    """The nearest of these that has a place, its bearing in degrees from north, and its distance in km."""
    from geographiclib.geodesic import Geodesic

    lines = []
    for each in transmitters:
        if each.latitude_deg is not None and each.longitude_deg is not None:
            line = Geodesic.WGS84.Inverse(*position[:2], each.latitude_deg, each.longitude_deg)
            lines.append((each, line["azi1"] % 360, line["s12"] / 1000))
    return min(lines, key=lambda line: line[2], default=None)


def off_axis_deg(
    site: Site, catalogue: Sequence[Transmitter], element: Element, frequency_hz: float, call_sign: str | None
) -> float | None:
    """From -90 to 90. The site file's position serves a whole survey, over which bearings hardly change."""
    listed = [each for each in catalogue if each.frequency_hz == frequency_hz]
    named = [each for each in listed if call_sign is None or each.call_sign.upper() == call_sign.upper()]
    position = site.station.position
    if position is None or (line := line_to(named, position)) is None:
        return None
    dipole = SCALAR_CHANNELS[element][0]
    return (line[1] - direction_deg(dipole, site.channels[dipole].azimuth_deg) + 90) % 180 - 90


def with_off_axis_flags(
    measurements: Sequence[Measurement], judged: Sequence[Measurement], angles_deg: OffAxis
) -> list[Measurement]:
    """`judged` are the same values after the tests of the ground, whose wider errors would hide much."""
    heard = {
        n: each
        for n, each in enumerate(measurements)
        if (each.element, each.frequency_hz) in angles_deg and each.value and each.std is not None
    }
    result = list(judged)
    # A phase outside its quadrant is the likelier cause of a disagreement, and has widened the errors.
    has_other_cause = any(Flag.UNUSUAL_PHASE in judged[n].flags for n in heard)
    for n, own in heard.items():
        band = [own] + [
            each
            for each in heard.values()
            if each is not own and each.flags <= CAUTIONS and _is_comparable(own, each)
        ]
        angles = np.array([angles_deg[each.element, each.frequency_hz] for each in band], dtype=float)
        tangents = np.tan(np.radians(angles)).clip(-_MAX_TANGENT, _MAX_TANGENT)
        is_explained = np.isnan(angles[0]) and has_other_cause and judged[n] is not own
        if abs(angles[0]) <= ALIGNED_DEG or is_explained:
            continue
        if doubt := _doubt(*_departures(band), tangents):
            result[n] = result[n].cautioned(Flag.OFF_AXIS, doubt)
    return result


def _is_comparable(own: Measurement, other: Measurement) -> bool:
    ratio = other.frequency_hz / own.frequency_hz
    return other.element == own.element and 1 / MAX_BAND_RATIO <= ratio <= MAX_BAND_RATIO


def _departures(band: Sequence[Measurement]) -> tuple[Complexes, Floats, Floats]:
    """The log of each value over the first, when brought to its frequency; its noise; that step's error."""
    values = np.array([each.value for each in band], dtype=complex)
    steps = np.log([each.frequency_hz / band[0].frequency_hz for each in band])
    exponents = frequency_exponent(values)
    exponents = (exponents + exponents[0]) / 2
    noise = np.array([each.std for each in band], dtype=float) / np.abs(values)
    departures = np.log(values / values[0]) - exponents * steps
    # Layers turn the phase between two frequencies far more than they bend |Z| away from its rule.
    turns_rad = np.sign(departures.imag) * np.maximum(
        np.abs(departures.imag) - _LAYERED_TURN * np.abs(steps), 0
    )
    return departures.real + 1j * turns_rad, noise, np.abs(steps) * exponent_std(exponents)


def _doubt(departures: Complexes, noise: Floats, step_errors: Floats, tangents: Floats) -> float:
    """For the first value; 0 if it needs no caution. A tangent is NaN where the bearing is not known."""
    sizes, is_known = np.abs(departures), ~np.isnan(tangents)
    if not is_known[0]:
        errors = np.sqrt(noise**2 + noise[0] ** 2 + step_errors**2)
        disagreement = float((sizes * (sizes > np.maximum(_SIGMAS * errors, _WRONG))).max())
        # Both may lie off the line on the same side, and the truth beyond them.
        return 1.5 * disagreement
    # A straight line through the departures against the tangents has the slope zxx / zxy.
    weights, known = 1 / (noise**2 + step_errors**2 + 1e-6)[is_known], tangents[is_known]
    centred = known - weights @ known / weights.sum()
    share_std = 1 / math.sqrt(weights @ centred**2 + 1e-12)
    share = abs((weights * centred) @ departures[is_known]) * share_std**2
    tangent = abs(float(tangents[0]))
    if 2 * share_std > PLAUSIBLE_SHARE:
        return PLAUSIBLE_SHARE * tangent
    # Its own error bar counts too: noise that hides the slope also covers what that would add.
    is_harmless = (share + share_std) * tangent < max(_WRONG, 2 * noise[0])
    return 0.0 if is_harmless else float((share + 2 * share_std) * tangent)
