"""Calibration on a station of known resistivity and phase (after LaFleche & Jensen 1982)."""

from dataclasses import dataclass, replace
from typing import Literal

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.site import Setup
from rhophi.core.site.corrections import DipoleCurve
from rhophi.core.stream import Block, StreamInfo
from rhophi.core.tables.readings import Reading
from rhophi.core.units import impedance_of, phase_deg
from rhophi.dsp.pipeline import Pipeline

MAX_RHO_A_STD_PERCENT = 2.0

_PAIRS: tuple[tuple[Literal["ex", "ey"], Literal["hx", "hy"], int], ...] = (("ex", "hy", 1), ("ey", "hx", -1))
_HARMLESS = {Flag.GAP, Flag.UNCALIBRATED, Flag.MISWIRED}  # the last two are what a benchmark cures
_SAME_FREQUENCY = 0.01
_UNIFORM_PHASE_DEG = 5.0
_EDGE_MARGIN = 1.02


@dataclass(frozen=True)
class DipoleMatch:
    curve: DipoleCurve
    readings: list[Reading]  # one for each point but the two ends


class BenchmarkStation:
    """Each dipole is measured against its own coil, which over isotropic ground suits any polarization."""

    def __init__(self, setup: Setup, info: StreamInfo) -> None:
        channels = setup.site.channels
        corrections = setup.corrections and setup.corrections.model_copy(update={"benchmark": None})
        self._pipelines = {}
        for dipole, coil, sign in _PAIRS:
            if dipole in channels and coil in channels:
                site = setup.site.model_copy(update={"channels": {n: channels[n] for n in (dipole, coil)}})
                pair = replace(setup, site=site, corrections=corrections)
                self._pipelines[dipole, sign] = Pipeline(pair, info, "benchmark")
        if not self._pipelines:
            raise RhophiError(
                "a benchmark needs the channels ex and hy, or ey and hx; add them to the site file"
            )

    def feed(self, block: Block) -> None:
        for pipeline in self._pipelines.values():
            pipeline.feed(block)

    def matches(self, rho_a: float, known_phase_deg: float, frequency_hz: float | None) -> list[DipoleMatch]:
        """Without a frequency, the known values hold at all of them."""
        matches = []
        for (dipole, sign), pipeline in self._pipelines.items():
            readings = [reading for report in pipeline.final_reports() for reading in report.readings]
            usable = _usable(readings, frequency_hz, dipole)
            spread = usable[-1].frequency_hz / usable[0].frequency_hz
            if spread > 1 + 2 * _SAME_FREQUENCY and abs(known_phase_deg - 45) > _UNIFORM_PHASE_DEG:
                raise RhophiError(
                    f"ground with a phase of {known_phase_deg:g}° reads differently at each frequency; "
                    f"say where it is known, as in --frequency {usable[0].frequency_hz:g}"
                )
            points = []
            for reading in usable:
                ratio = (
                    sign * (reading.value or 0) / impedance_of(rho_a, known_phase_deg, reading.frequency_hz)
                )
                points.append((reading.frequency_hz, abs(ratio), phase_deg(ratio)))
            first, last = points[0], points[-1]
            points = [(first[0] / _EDGE_MARGIN, *first[1:]), *points, (last[0] * _EDGE_MARGIN, *last[1:])]
            matches.append(DipoleMatch(DipoleCurve(channel=dipole, points=points), usable))
        return matches


def _usable(readings: list[Reading], frequency_hz: float | None, dipole: str) -> list[Reading]:
    """The most precise at each frequency, by frequency."""
    if frequency_hz is not None and readings:
        nearest_hz = min((each.frequency_hz for each in readings), key=lambda hz: abs(hz - frequency_hz))
        if abs(nearest_hz / frequency_hz - 1) > _SAME_FREQUENCY:
            raise RhophiError(
                f"{dipole} has no reading at {frequency_hz:g} Hz; the nearest is --frequency {nearest_hz:g}"
            )
        readings = [each for each in readings if each.frequency_hz == nearest_hz]
    usable = {
        each.frequency_hz: each
        for each in sorted(readings, key=lambda each: -(each.phase_std or 0))
        if each.rho_a
        and (each.rho_a_std or 0) <= MAX_RHO_A_STD_PERCENT / 100 * each.rho_a
        and _HARMLESS.issuperset(each.flags.split())
    }
    if not usable:
        flags = ", ".join(sorted({flag for each in readings for flag in each.flags.split()} - _HARMLESS))
        raise RhophiError(
            f"{dipole} has no sound reading within {MAX_RHO_A_STD_PERCENT:g} %{flags and f' ({flags})'}; "
            "listen longer with --seconds, or turn the layout so that a transmitter lies between the dipoles"
        )
    return [usable[hz] for hz in sorted(usable)]
