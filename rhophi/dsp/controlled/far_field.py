"""Whether the data show that a source is far, when its place is not given.

Far from a wire on any layers, H is the current times Z / omega, and a constant. Near it, H does not depend on
the frequency at all. On uniform ground the far field also has a phase of 45 degrees, whatever the current.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.observation import SOUNDING_ELEMENTS
from rhophi.core.reading import Measurement
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.controlled.impedance import H_ROWS, magnetic_size, measure_single, noise_share
from rhophi.dsp.polarization.ellipse import semi_axes
from rhophi.dsp.quality.dispersion import folded_phase_rad

_SIGMAS = 3.5  # errors from a few batches have long tails, and a span has many of them
_VAGUEST = 0.3  # of |Z|; a line with a larger error is no evidence
_PRECISE = 0.005  # a line must have a smaller error to vouch for the higher frequencies too
_SPAN, _LEAST_RATIO = 4, 2.5  # of lines that must agree, since close ones do by chance where a curve turns
_STRENGTH_NOISE = 1.4  # it goes as H^2 / E, so its error is one to two times that of Z
# These are from random wires on one to three layers (benchmarks/csamt_distance.py). Within the tolerances,
# about one near value in a hundred passes; the doubts, as shares of |Z|, cover 99 % of the others.
_STRENGTH_TOLERANCE, _SIZE_TOLERANCE, _PHASE_TOLERANCE_RAD = 0.012, 0.02, math.radians(1.2)
_PHASES_DEG, _LARGEST_DOUBTS = (-20, 0, 15, 35, 60, 90, 110), (3.0, 1.0, 1.0, 0.7, 0.7, 1.0, 3.0)
_DOUBT_PER_MISFIT = 8.0
_LOWEST_RADIO_HZ = 10e3  # a steady sine from here up is a radio station, as every other carrier there is
# What a wire gives at five skin depths, at most.
_FAR_ELLIPTICITY, _FAR_VERTICAL_SHARE = 0.03, 0.45


class Line(NamedTuple):
    """One element of one source's plain ratio, at one harmonic."""

    carrier_hz: float
    harmonic: int
    impedance: complex
    error: float  # as a share of |Z|
    h_size: float  # of the H in that ratio, in any unit
    has_near_shape: bool = False  # H is elliptical or steep; 2-D ground can do that too

    @property
    def frequency_hz(self) -> float:
        return self.carrier_hz * self.harmonic

    @property
    def phase_rad(self) -> float:
        """Neither zyx's sign nor a reversed cable tells of the distance."""
        return float(folded_phase_rad(self.impedance))

    @property
    def log_strength(self) -> float:
        """Constant in the far field. A square wave's current falls as the number of the harmonic."""
        return math.log(self.harmonic * self.h_size * self.frequency_hz / abs(self.impedance))


def with_distance_cautions(
    measured: Sequence[tuple[Sequence[Harmonic], list[Measurement]]], calibration: Calibration
) -> list[Measurement]:
    """From the line of each source at each harmonic, and the values that were made from those lines."""
    curves: dict[tuple[int, str], dict[int, Line]] = {}  # by source and element, and then by harmonic
    for n, (harmonics, values) in enumerate(measured):
        for harmonic in harmonics:
            for each in values if len(harmonics) == 1 else measure_single(harmonic, calibration)[:1]:
                if line := _line_of(harmonic, each, calibration):
                    curves.setdefault((harmonic.source, each.element), {})[n] = line
    doubts: list[dict[str, float]] = [{} for _ in measured]
    for (_, element), curve in curves.items():
        for n, doubt in zip(curve, near_field_doubts(list(curve.values())), strict=True):
            doubts[n][element] = max(doubt, doubts[n].get(element, 0.0))
    return [
        each for (_, values), own in zip(measured, doubts, strict=True) for each in _cautioned(values, own)
    ]


def _line_of(harmonic: Harmonic, ratio: Measurement, calibration: Calibration) -> Line | None:
    carrier = harmonic.carrier
    is_radio = carrier.call_sign is not None or carrier.frequency_hz >= _LOWEST_RADIO_HZ
    if (
        (is_radio and carrier.modulation == "cw")
        or ratio.element not in SOUNDING_ELEMENTS
        or not ratio.value
        or not ratio.std
    ):
        return None
    has_near_shape = False
    if calibration.has_tensor:
        fields = harmonic.replicas[0]
        major, minor = semi_axes(*fields[H_ROWS])
        has_near_shape = bool(abs(minor / major) > _FAR_ELLIPTICITY + _SIGMAS * noise_share(harmonic, H_ROWS))
        if "hz" in calibration.names:
            has_near_shape |= bool(abs(fields[calibration.row("hz")]) > _FAR_VERTICAL_SHARE * major)
    # A value that may be biased is judged, but is no evidence.
    is_biased = ratio.flags - CAUTIONS - {Flag.SETTLING, Flag.LOW_COHERENCE}
    error = math.inf if is_biased else ratio.std / abs(ratio.value)
    size = magnetic_size(harmonic, calibration, ratio.element)
    return Line(carrier.frequency_hz, harmonic.harmonic, ratio.value, error, size, has_near_shape)


def _cautioned(values: list[Measurement], doubts: dict[str, float]) -> Iterable[Measurement]:
    """The diagonals and the tipper have no evidence of their own, and a size that may well be 0."""
    for each in values:
        doubt = doubts.get(each.element, max(doubts.values(), default=0.0))
        if not doubt or not each.value or not each.flags <= CAUTIONS:
            yield each
            continue
        size = abs(each.value)
        if each.element not in SOUNDING_ELEMENTS:
            size = max(abs(other.value or 0) for other in values if other.element[0] == each.element[0])
        yield each.cautioned(Flag.UNKNOWN_DISTANCE, doubt * size / abs(each.value))


def near_field_doubts(lines: Sequence[Line]) -> list[float]:
    """For each line, how wrong a near source may have made it, as a share of |Z|; 0 if the source is far."""
    telling = sorted((each for each in lines if each.error < _VAGUEST), key=lambda each: each.frequency_hz)
    misfits = {each: min(map(_misfit, _spans(each, telling))) for each in telling}
    shown_hz = (each.frequency_hz for each in telling if each.error < _PRECISE and not misfits[each])
    far_hz = min(shown_hz, default=math.inf)
    return [0.0 if each.frequency_hz >= far_hz else _doubt(each, misfits.get(each, 1.0)) for each in lines]


def _spans(line: Line, lines: Sequence[Line]) -> Iterable[list[Line]]:
    """Neighbours that may share the line's current: its own harmonics, and the other frequencies' like ones.

    Higher ones come first. Lower ones are added until the span is wide and precise enough to show a slope.
    """
    own = [each for each in lines if each.carrier_hz == line.carrier_hz]
    like = [each for each in lines if each.harmonic == line.harmonic]
    for group in [each for each in (own, like) if len(each) > 1] or [own]:
        first = group.index(line)
        end = min(first + _SPAN, len(group))
        while first and not _is_wide(group[first:end]):
            first -= 1
        yield group[first:end]


def _is_wide(span: list[Line]) -> bool:
    return span[-1].frequency_hz > _LEAST_RATIO * span[0].frequency_hz and span[0].error < _PRECISE


def _misfit(span: list[Line]) -> float:
    """By how much the span misses the nearer sign of the far field; 0 if it shows one within its noise."""
    errors = np.array([each.error for each in span])
    turns_rad = np.array([each.phase_rad for each in span]) - np.pi / 4
    mean_rad, mean_error = np.average(turns_rad, weights=errors**-2), (errors**-2).sum() ** -0.5
    is_uniform = _is_nil(np.append(turns_rad, mean_rad), np.append(errors, mean_error), _PHASE_TOLERANCE_RAD)
    if len(span) == 1:
        return 0.0 if is_uniform and not span[0].has_near_shape else 1.0
    logs = np.array(
        [(each.log_strength, math.log(abs(each.impedance) / each.frequency_hz**0.5)) for each in span]
    )
    strengths, sizes = (logs[1:] - logs[0]).T
    step_errors = np.hypot(errors[1:], errors[0])
    is_uniform &= _is_nil(sizes, step_errors, _SIZE_TOLERANCE)
    if is_uniform or _is_nil(strengths, _STRENGTH_NOISE * step_errors, _STRENGTH_TOLERANCE):
        return 0.0
    return float(min(np.abs(strengths).max(), max(2 * np.abs(turns_rad).max(), np.abs(sizes).max())))


def _is_nil(values: Floats, errors: Floats, tolerance: float) -> bool:
    return bool((np.abs(values) < np.hypot(tolerance, _SIGMAS * errors)).all())


def _doubt(line: Line, misfit: float) -> float:
    largest = float(np.interp(math.degrees(line.phase_rad), _PHASES_DEG, _LARGEST_DOUBTS))
    return min(largest, _DOUBT_PER_MISFIT * misfit)
