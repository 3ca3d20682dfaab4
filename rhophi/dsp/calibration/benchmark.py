"""Calibration on a station of known resistivity and phase (after LaFleche & Jensen 1982)."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.site.corrections import DipoleCurve
from rhophi.core.tables.readings import Reading
from rhophi.core.units import impedance_of, phase_deg
from rhophi.dsp.calibration.inputs import Input
from rhophi.dsp.calibration.measured import COIL_OF, chain_ratio

MAX_RHO_A_STD_PERCENT = 2.0

Dipole: TypeAlias = Literal["ex", "ey"]

_DIPOLES: tuple[Dipole, ...] = ("ex", "ey")
_HARMLESS = CAUTIONS | {Flag.UNCALIBRATED, Flag.MISWIRED}  # the last two are what a benchmark cures
_SAME_FREQUENCY = 0.01
_UNIFORM_PHASE_DEG = 5.0
_EDGE_MARGIN = 1.02


@dataclass(frozen=True)
class DipoleMatch:
    curve: DipoleCurve
    readings: list[Reading]  # one for each point but the two ends


def pair_setups(setup: Setup) -> dict[Dipole, Setup]:
    """Each dipole alone with its own coil, which over isotropic ground suits any polarization."""
    channels, pairs = setup.site.channels, {}
    corrections = setup.corrections and setup.corrections.model_copy(update={"benchmark": None})
    for dipole in _DIPOLES:
        coil = COIL_OF[dipole]
        if dipole in channels and coil in channels:
            site = setup.site.model_copy(update={"channels": {n: channels[n] for n in (dipole, coil)}})
            pairs[dipole] = replace(setup, site=site, corrections=corrections, is_being_calibrated=True)
    if not pairs:
        raise RhophiError("this needs the channels ex and hy, or ey and hx; add them to the site file")
    return pairs


def match_dipole(
    dipole: Dipole, reports: list[Report], rho_a: float, known_phase_deg: float, frequency_hz: float | None
) -> DipoleMatch:
    """The pair's readings over the known impedance. Without a frequency, that holds at all of them."""
    usable = _usable([each for report in reports for each in report.readings], frequency_hz, dipole)
    spread = usable[-1].frequency_hz / usable[0].frequency_hz
    if spread > 1 + 2 * _SAME_FREQUENCY and abs(known_phase_deg - 45) > _UNIFORM_PHASE_DEG:
        raise RhophiError(
            f"ground with a phase of {known_phase_deg:g}° reads differently at each frequency; "
            f"say where it is known, as in --frequency {usable[0].frequency_hz:g}"
        )
    sign, points = 1 if dipole == "ex" else -1, []
    for reading in usable:
        ratio = sign * (reading.value or 0) / impedance_of(rho_a, known_phase_deg, reading.frequency_hz)
        points.append((reading.frequency_hz, abs(ratio), phase_deg(ratio)))
    first, last = points[0], points[-1]
    points = [(first[0] / _EDGE_MARGIN, *first[1:]), *points, (last[0] * _EDGE_MARGIN, *last[1:])]
    return DipoleMatch(DipoleCurve(channel=dipole, points=points), usable)


def with_chain(curve: DipoleCurve, dipole: Input, coil: Input) -> DipoleCurve:
    """The curve with the inputs and keys that it was measured through, so that a later change is noticed."""
    frequency_hz = np.array([hz for hz, _, _ in curve.points[1:-1]])
    ratios = chain_ratio(dipole, coil, frequency_hz)
    chain = np.column_stack([frequency_hz, np.abs(ratios), np.angle(ratios, deg=True)]).tolist()
    return DipoleCurve(
        channel=curve.channel, points=curve.points, inputs=(dipole.row + 1, coil.row + 1), chain=chain
    )


def best_readings(readings: Iterable[Reading]) -> list[Reading]:
    """The most precise sound one at each frequency, by frequency."""
    best = {
        each.frequency_hz: each
        for each in sorted(readings, key=lambda each: -(each.phase_std or 0))
        if each.rho_a and _HARMLESS.issuperset(each.flags.split())
    }
    return [best[hz] for hz in sorted(best)]


def _usable(readings: list[Reading], frequency_hz: float | None, dipole: str) -> list[Reading]:
    if frequency_hz is not None and readings:
        nearest_hz = min((each.frequency_hz for each in readings), key=lambda hz: abs(hz - frequency_hz))
        if abs(nearest_hz / frequency_hz - 1) > _SAME_FREQUENCY:
            raise RhophiError(
                f"{dipole} has no reading at {frequency_hz:g} Hz; the nearest is --frequency {nearest_hz:g}"
            )
        readings = [each for each in readings if each.frequency_hz == nearest_hz]
    usable = [
        each
        for each in best_readings(readings)
        if (each.rho_a_std or 0) <= MAX_RHO_A_STD_PERCENT / 100 * (each.rho_a or 0)
    ]
    if not usable:
        flags = ", ".join(sorted({flag for each in readings for flag in each.flags.split()} - _HARMLESS))
        raise RhophiError(
            f"{dipole} has no sound reading within {MAX_RHO_A_STD_PERCENT:g} %{flags and f' ({flags})'}; "
            "listen longer with --seconds, or turn the layout so that a transmitter lies between the dipoles"
        )
    return usable
