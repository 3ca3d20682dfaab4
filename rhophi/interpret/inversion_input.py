"""Readings made ready to invert: chosen, given errors, filtered and put in order."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.along_line import low_pass
from rhophi.earth.inversion.data import is_measured, with_errors
from rhophi.earth.inversion.response import USUAL_PHASE_ERROR_DEG, USUAL_RHO_A_ERROR
from rhophi.earth.lines import LineAxis, line_axis
from rhophi.interpret.places import with_places
from rhophi.interpret.quantities import Positive
from rhophi.interpret.source import ReadingSource, impedances

_log = logging.getLogger(__name__)


class InversionInput(NamedTuple):
    """The two errors are the least to believe. `progress` takes a task's name and size, and counts it."""

    source: ReadingSource
    rho_error_percent: Positive | None = None
    phase_error_deg: Positive | None = None
    band_hz: tuple[Positive, Positive] | None = None
    low_pass_m: Positive | None = None
    progress: Callable[[str, float], AbstractContextManager[Callable[[float], None]]] | None = None

    def readings(self) -> list[Observation]:
        return self.filtered(self.unfiltered())

    def unfiltered(self) -> list[Observation]:
        readings = impedances(self.source.observations())
        if self.band_hz is not None:
            low_hz, high_hz = self.band_hz
            readings = [each for each in readings if low_hz <= (each.frequency_hz or 0) <= high_hz]
            if not readings:
                raise RhophiError(f"there are no readings from {low_hz:g} to {high_hz:g} Hz; widen --band")
        return _with_errors(readings, self.rho_error_percent, self.phase_error_deg)

    def filtered(self, readings: list[Observation]) -> list[Observation]:
        if self.low_pass_m is None:
            return readings
        smooth, in_metres = list(readings), True
        for members, axis in profiles(self.source.selection.levelled(readings)):
            in_metres &= axis.in_metres
            smoothed = low_pass([readings[at] for at in members], axis.positions, self.low_pass_m)
            for at, each in zip(members, smoothed, strict=True):
                smooth[at] = each
        if not in_metres:
            _log.warning("the stations have no places, so --low-pass counts in station numbers, not metres")
        return smooth


def _with_errors(
    readings: list[Observation], rho_error_percent: float | None, phase_error_deg: float | None
) -> list[Observation]:
    measured = [each for each in readings if is_measured(each)]
    if not rho_error_percent and not all(each.rho_a_std for each in measured):
        _log.info("rho_a without an error is taken as good to %g %% (--rho-error)", 100 * USUAL_RHO_A_ERROR)
    if not phase_error_deg and not all(each.phase_std for each in measured):
        _log.info("phase without an error is taken as good to %g° (--phase-error)", USUAL_PHASE_ERROR_DEG)
    return [with_errors(each, (rho_error_percent or 0) / 100, phase_error_deg) for each in readings]


def profiles(readings: Sequence[Observation]) -> Iterator[tuple[list[int], LineAxis]]:
    """The readings of one line, frequency, element and method, in their order along it."""
    lines: dict[str, list[int]] = {}
    placed = set(map(id, with_places(readings)))
    for at, each in enumerate(readings):
        if id(each) in placed:
            lines.setdefault(each.line, []).append(at)
    for members in lines.values():
        axis = line_axis([readings[at] for at in members])
        kinds: dict[tuple[object, ...], list[int]] = {}
        for place in np.argsort(axis.positions, kind="stable").tolist():
            each = readings[members[place]]
            kinds.setdefault((each.frequency_hz, each.element, each.method), []).append(place)
        for places in kinds.values():
            yield [members[place] for place in places], LineAxis(axis.positions[places], axis.in_metres)
