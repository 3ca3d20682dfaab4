"""Readings made ready to invert: chosen, given errors, filtered and put in order."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from rhophi.cli.options.ground import parse_range
from rhophi.cli.options.inputs import impedances
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.along_line import low_pass
from rhophi.earth.inversion.data import is_measured, with_errors
from rhophi.earth.inversion.response import USUAL_PHASE_ERROR_DEG, USUAL_RHO_A_ERROR
from rhophi.earth.lines import LineAxis, line_axis

_log = logging.getLogger(__name__)


def prepared(
    observations: Sequence[Observation],
    rho_error_percent: float | None = None,
    phase_error_deg: float | None = None,
    wavelength_m: float | None = None,
    band: str | None = None,
) -> list[Observation]:
    readings = impedances(observations)
    if band is not None:
        low_hz, high_hz = parse_range(band, "--band")
        readings = [each for each in readings if low_hz <= (each.frequency_hz or 0) <= high_hz]
        if not readings:
            raise RhophiError(f"there are no readings from {low_hz:g} to {high_hz:g} Hz; widen --band")
    measured = [each for each in readings if is_measured(each)]
    if not rho_error_percent and not all(each.rho_a_std for each in measured):
        _log.info("rho_a without an error is taken as good to %g %% (--rho-error)", 100 * USUAL_RHO_A_ERROR)
    if not phase_error_deg and not all(each.phase_std for each in measured):
        _log.info("phase without an error is taken as good to %g° (--phase-error)", USUAL_PHASE_ERROR_DEG)
    readings = [with_errors(each, (rho_error_percent or 0) / 100, phase_error_deg) for each in readings]
    return readings if wavelength_m is None else filtered(readings, wavelength_m)


def profiles(readings: Sequence[Observation]) -> Iterator[tuple[list[int], LineAxis]]:
    """The readings of one line, frequency, element and method, in their order along it."""
    lines: dict[str, list[int]] = {}
    for at, each in enumerate(readings):
        lines.setdefault(each.line, []).append(at)
    for members in lines.values():
        axis = line_axis([readings[at] for at in members])
        kinds: dict[tuple[object, ...], list[int]] = {}
        for place in np.argsort(axis.positions, kind="stable").tolist():
            each = readings[members[place]]
            kinds.setdefault((each.frequency_hz, each.element, each.method), []).append(place)
        for places in kinds.values():
            yield [members[place] for place in places], LineAxis(axis.positions[places], axis.in_metres)


def filtered(readings: list[Observation], wavelength_m: float) -> list[Observation]:
    smooth, in_metres = list(readings), True
    for members, axis in profiles(readings):
        in_metres &= axis.in_metres
        smoothed = low_pass([readings[at] for at in members], axis.positions, wavelength_m)
        for at, each in zip(members, smoothed, strict=True):
            smooth[at] = each
    if not in_metres:
        _log.warning("the stations have no places, so --low-pass counts in station numbers, not metres")
    return smooth
