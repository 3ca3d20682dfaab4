"""Could ground do this? The size of an impedance, its quadrant, and the dispersion relation.

The last two are exact over layers, and 3-D ground can break them, so a breach is only a caution.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.reading import Measurement
from rhophi.core.units import EPSILON0, apparent_resistivity
from rhophi.dsp.common.transmitters import MAX_BAND_RATIO
from rhophi.dsp.quality.dispersion import layered_fit
from rhophi.dsp.quality.skew import HARMLESS_TURN_RAD, with_skew_flags

# In ohm m. Sea water has 0.25 and dry crystalline rock 100,000; a static shift can add a factor of 100.
_USUAL_RHO_A, _POSSIBLE_RHO_A = (0.03, 2e5), (0.002, 3e6)
_COMMON_RHO_A = (3.0, 3000.0)  # where the truth most likely lies if an unusual value is a wrong calibration
_LEAST_PERMITTIVITY = 3.0  # of ice and dry rock; displacement currents then cap rho_a at 1 / (w epsilon)

_SIGMAS = 3.0
_VAGUEST = 0.3  # of |Z|; a value with a larger error is left out of the tests
# As a share of |Z|, and in radians of phase: what real ground and real processing leave beyond the stated
# errors. They are as narrow as keeps the cautions on 29 real soundings (East Tennant) well under 5 %.
_TOLERANCES = (0.04, 0.025)
# Each transmitter's zs lies along its own direction, and so may differ from the next one's by any anisotropy.
_ZS_TOLERANCES = (0.3, 0.06)
_EDGE_RAD = math.radians(10)  # a phase below this takes a contrast of over 40,
_EDGE_SLOPE = -0.4  # and then d ln(rho_a) / d ln(f) is near -0.8
_NARROW_SPAN = 5.0  # of frequencies; over less, the fit cannot tell whether that slope is there

_DELAY_REACH = 30.0  # a delay is sought in the frequencies down to the highest over this
# At the highest frequency: the turns that are tried first, and then those around the best of them.
_COARSE_TURNS_RAD, _FINE_TURNS_RAD = np.radians(np.arange(-180, 181, 10)), np.radians(np.arange(-5, 6))
# A smooth curve is also held to what calibration alone leaves, but only a delay that explains it all counts.
_CLOSE_TOLERANCES = (0.004, 0.004)
_BAND_REACH = math.log(MAX_BAND_RATIO) * 0.75  # from a tensor's frequency to its transmitters'
_SAME_ROW = {"zxx": "zxy", "zyy": "zyx"}


def with_ground_flags(measurements: Sequence[Measurement], skew_rad_per_hz: float = 0.0) -> list[Measurement]:
    """One station's values by one estimator. Those that are spoilt already take no part."""
    judged = list(measurements)
    curves: dict[str, list[int]] = {}
    for n, each in enumerate(measurements):
        if each.element in SOUNDING_ELEMENTS and is_usable_within(each, _VAGUEST):
            judged[n] = _with_size_flags(each)
            if each.is_plane_wave and judged[n].flags <= CAUTIONS:
                curves.setdefault(each.element, []).append(n)
    for members in curves.values():
        for n, each in zip(members, _with_curve_flags([judged[n] for n in members]), strict=True):
            judged[n] = each
    judged = _told_to_diagonals(measurements, _told_to_tensors(measurements, judged))
    return with_skew_flags(measurements, judged, skew_rad_per_hz)


def is_usable_within(each: Measurement, share: float) -> bool:
    """Not spoilt, and with an error under this share of its size."""
    if not each.value or each.std is None or not each.flags <= CAUTIONS:
        return False
    return each.std < share * abs(each.value) < math.inf


def _with_size_flags(each: Measurement) -> Measurement:
    rho_a = apparent_resistivity(each.value or 0, each.frequency_hz)
    dielectric = 1 / (2 * math.pi * each.frequency_hz * EPSILON0)
    if not _POSSIBLE_RHO_A[0] < rho_a < _POSSIBLE_RHO_A[1] and (each.is_plane_wave or rho_a < 1):
        return replace(each, flags=each.flags | {Flag.IMPLAUSIBLE})
    if rho_a > dielectric:  # more than the impedance of free space
        return replace(each, flags=each.flags | {Flag.IMPLAUSIBLE})
    usual = min(max(rho_a, _USUAL_RHO_A[0]), _USUAL_RHO_A[1], dielectric / _LEAST_PERMITTIVITY)
    if usual == rho_a or not each.is_plane_wave:
        return each
    common = min(max(rho_a, _COMMON_RHO_A[0]), _COMMON_RHO_A[1])
    return each.cautioned(Flag.UNUSUAL_RESISTIVITY, abs(math.sqrt(common / rho_a) - 1))


def _with_curve_flags(curve: list[Measurement]) -> list[Measurement]:
    frequency_hz = np.array([each.frequency_hz for each in curve])
    values = np.array([each.value for each in curve], complex) * (-1 if curve[0].element == "zyx" else 1)
    errors = np.array([each.std for each in curve], float) / np.abs(values)
    if np.mean(np.abs(np.angle(-values / (1 + 1j))) < np.pi / 4 + _EDGE_RAD) > 0.8:
        # A reversed channel changes nothing but the sign, and no error bar could cover that.
        curve, values = [each.cautioned(Flag.SUSPECT_WIRING, 0.0) for each in curve], -values
    phases = np.angle(values / (1 + 1j)) + np.pi / 4
    margins = _SIGMAS * np.hypot(errors, _TOLERANCES[1])
    is_outside = (phases < -margins) | (phases > np.pi / 2 + margins)
    is_zs = curve[0].element == "zs"
    doubts = _misfits(frequency_hz, values, errors, _ZS_TOLERANCES if is_zs else _TOLERANCES)
    if is_zs or frequency_hz.max() < _NARROW_SPAN * frequency_hz.min():
        slope = _slope(frequency_hz, values)
        is_outside |= (phases + _SIGMAS * errors < _EDGE_RAD) & (slope > _EDGE_SLOPE)
        if len(curve) > 1:  # a good conductor under dry ground is too common to doubt at one frequency
            is_outside |= (phases - _SIGMAS * errors > np.pi / 2 - _EDGE_RAD) & (slope < -_EDGE_SLOPE)
        doubts = np.where(is_outside, np.maximum(doubts, _chord(phases - np.pi / 4)), doubts)
    if not is_zs or is_outside.any() or doubts.any():
        doubts = np.maximum(doubts, _delay_doubts(frequency_hz, values, errors, _TOLERANCES))
    if not is_zs and len(curve) > 2 and not doubts.any():
        doubts = _delay_doubts(frequency_hz, values, errors, _CLOSE_TOLERANCES, worst_mean_square=1.0)
    return [
        each.cautioned(Flag.UNUSUAL_PHASE if outside else Flag.DISPERSION, doubt)
        if outside or doubt
        else each
        for each, outside, doubt in zip(curve, is_outside, doubts.tolist(), strict=True)
    ]


def _slope(frequency_hz: Floats, values: Complexes) -> float:
    """d ln(rho_a) / d ln(f) of the best straight line, or 0 for a single frequency."""
    logs = np.log(frequency_hz) - np.log(frequency_hz).mean()
    return float(logs @ np.log(np.abs(values) ** 2 / frequency_hz) / (logs @ logs + 1e-4))


def _in_sigmas(
    frequency_hz: Floats, values: Complexes, errors: Floats, tolerances: tuple[float, float], *, robust: bool
) -> tuple[Floats, Floats]:
    """How far each value is from the nearest layered earth: as a share of |Z|, and in standard deviations."""
    size_std, phase_std = (np.hypot(errors, each) for each in tolerances)
    misfits = layered_fit(frequency_hz, values, size_std, phase_std, robust=robust) / values - 1
    return np.abs(misfits), np.hypot(misfits.real / size_std, misfits.imag / phase_std)


def _misfits(
    frequency_hz: Floats, values: Complexes, errors: Floats, tolerances: tuple[float, float]
) -> Floats:
    """As a share of |Z|, for the values that the nearest layered earth misses; 0 for the others."""
    if len(values) < 2:
        return np.zeros(1)
    shares, sigmas = _in_sigmas(frequency_hz, values, errors, tolerances, robust=True)
    return np.asarray(shares * (sigmas > _SIGMAS))


def _delay_doubts(
    frequency_hz: Floats,
    values: Complexes,
    errors: Floats,
    tolerances: tuple[float, float],
    worst_mean_square: float = math.inf,
) -> Floats:
    """If a delay between E and H explains a misfit, it has also turned the phases that look right."""
    shares = frequency_hz / frequency_hz.max()
    top = shares > 1 / _DELAY_REACH

    def chi_square(turn_rad: float) -> float:
        turned = (values * np.exp(1j * turn_rad * shares))[top]
        return float(
            (_in_sigmas(frequency_hz[top], turned, errors[top], tolerances, robust=False)[1] ** 2).sum()
        )

    if top.sum() < 2 or (undelayed := chi_square(0.0)) < _SIGMAS**2:
        return np.zeros(len(values))
    fits = {each: chi_square(each) for each in _COARSE_TURNS_RAD.tolist()}
    fits |= {each: chi_square(each) for each in (min(fits, key=fits.__getitem__) + _FINE_TURNS_RAD).tolist()}
    best = min(fits.values())
    # Layers can stand in for a part of a delay, so the doubt is the longest one that fits as well.
    turns_rad = shares * max(abs(each) for each, fit in fits.items() if fit < best + 1)
    is_explained = best < min(undelayed / 4, worst_mean_square * top.sum()) and undelayed - best > _SIGMAS**2
    return np.asarray(_chord(turns_rad) * (turns_rad > HARMLESS_TURN_RAD) * is_explained)


def _chord(turn_rad: Floats) -> Floats:
    """How far a turn of the phase moves a value, as a share of its size."""
    return np.asarray(2 * np.abs(np.sin(turn_rad / 2)))


def _told_to_tensors(before: Sequence[Measurement], judged: list[Measurement]) -> list[Measurement]:
    """A tensor is made of the transmitters around it, so it shares a doubt that hangs over all of them."""
    waves = [
        (old, new)
        for old, new in zip(before, judged, strict=True)
        if old.element == "zs" and is_usable_within(old, _VAGUEST)
    ]
    for n, each in enumerate(judged if any(new is not old for old, new in waves) else ()):
        band = [
            pair for pair in waves if abs(math.log(pair[0].frequency_hz / each.frequency_hz)) < _BAND_REACH
        ]
        is_unjudged = each is before[n] and each.element in _SAME_ROW.values()
        if is_unjudged and band and all(new.flags & {Flag.UNUSUAL_PHASE, Flag.DISPERSION} for _, new in band):
            doubts = [2 * ((new.std or 0) - (old.std or 0)) / abs(old.value or 1) for old, new in band]
            judged[n] = each.cautioned(Flag.DISPERSION, max(doubts))
    return judged


def _told_to_diagonals(before: Sequence[Measurement], judged: list[Measurement]) -> list[Measurement]:
    """zxx comes through the same dipole as zxy, so it shares that one's flags and its doubt."""
    changes: dict[tuple[float, str], tuple[Measurement, Measurement]] = {
        (new.frequency_hz, new.element): (old, new)
        for old, new in zip(before, judged, strict=True)
        if new is not old
    }
    for n, each in enumerate(judged if changes else ()):
        old, new = changes.get((each.frequency_hz, _SAME_ROW.get(each.element, "")), (each, each))
        if new is not old and old.value and each.value is not None and each.std is not None:
            added = math.sqrt(max((new.std or 0) ** 2 - (old.std or 0) ** 2, 0)) * abs(each.value / old.value)
            judged[n] = replace(
                each, std=math.hypot(each.std, added), flags=each.flags | (new.flags - old.flags)
            )
    return judged
