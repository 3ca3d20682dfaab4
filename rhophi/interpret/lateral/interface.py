"""Each line as two layers with an undulating boundary."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Row
from rhophi.earth.inversion.data import is_measured, to_data
from rhophi.earth.inversion.solution import WIDEST_ERROR, ModelFlag
from rhophi.earth.section.interface import MAX_TERMS, Interface, Mode
from rhophi.earth.section.interface_fit import InterfaceFit, fit_interface, parameter_count
from rhophi.interpret.ground import OF_READING, Ground
from rhophi.interpret.inversion_input import InversionInput, profiles
from rhophi.interpret.lateral.tippers import placed_axis, require_metres
from rhophi.interpret.quantities import Positive

_WORST_MISFIT = 2.0
_OF_SERIES = ("rho2", "mean_h1")
_OF_SINUSOID = (*_OF_SERIES, "amplitude_m", "wavelength_m", "shift_m")

_log = logging.getLogger(__name__)


class InterfaceRequest(NamedTuple):
    terms: int = 1
    rho1: Positive | None = None
    wavelength_m: Positive | None = None
    polarization: Mode | None = None
    station_unit_m: Positive | None = None


class FittedLine(NamedTuple):
    readings: list[Observation]
    distances_m: Floats
    fitted_m: Floats  # the distances of the readings that were used
    fit: InterfaceFit | None
    flags: list[str]

    def estimate(self, quantity: Callable[[Interface], Floats]) -> tuple[Floats, Floats]:
        """Its value and its standard deviation."""
        assert self.fit is not None
        value = quantity(self.fit.interface)
        changes = np.array([quantity(each) - value for each in self.fit.neighbours])
        return value, np.asarray(np.linalg.norm(changes.T * self.fit.steps_std, axis=-1))

    def depths_m(self, distances_m: Floats) -> tuple[Floats, Floats]:
        origin_m = self.fit.origin_m if self.fit else 0.0
        return self.estimate(lambda interface: interface.depths_m(distances_m - origin_m))


def fitted_lines(readings: Sequence[Observation], request: InterfaceRequest) -> list[FittedLine]:
    if not 1 <= request.terms <= MAX_TERMS:
        raise RhophiError(f"--interface must be from 1 to {MAX_TERMS} terms, not {request.terms}")
    if request.rho1 is None:
        raise RhophiError("an interface needs the top layer's resistivity; give it, as in --rho1 100")
    if len(elements := sorted({each.element for each in readings})) > 1:
        raise RhophiError(
            f"an interface is fitted to one element; choose with --element from {', '.join(elements)}"
        )
    if request.polarization is None:
        _log.info("E is taken to lie along the line, across the relief; if it lies along that, add --mode te")
    lines = []
    for members, axis in profiles(readings):
        line = [readings[at] for at in members]
        if request.station_unit_m:
            axis = placed_axis(line, request.station_unit_m)
        require_metres(axis)
        lines.append(_fitted(line, axis.positions, request, request.rho1))
    return lines


def interface_ground(inputs: InversionInput, request: InterfaceRequest) -> Ground:
    names = _OF_SINUSOID if request.terms == 1 else _OF_SERIES
    with_errors = [name + end for name in ("h1", *names) for end in ("", "_std")]
    columns = ["distance_m", "rho1", *with_errors, "misfit", "flags"]
    rows = []
    for line in fitted_lines(inputs.source.selection.levelled(inputs.readings()), request):
        own: list[Row] = [{} for _ in line.readings]
        if line.fit is not None:
            shared: Row = {"rho1": line.fit.interface.rho1, "misfit": round(line.fit.misfit, 3)}
            for name, value, std in zip(names, *_parameters(line), strict=False):
                shared |= {name: float(value), f"{name}_std": float(std)}
            depths_m = zip(*line.depths_m(line.distances_m), strict=True)
            own = [shared | {"h1": float(depth_m), "h1_std": float(std)} for depth_m, std in depths_m]
        for each, distance_m, row in zip(line.readings, line.distances_m, own, strict=True):
            unmeasured = [] if is_measured(each) else [ModelFlag.NOT_MEASURED]
            flags = [*line.flags, *unmeasured, *each.flags.split()]
            placed: Row = {"distance_m": float(distance_m), "flags": " ".join(flags)}
            rows.append((each, dict.fromkeys(columns) | row | placed))
    return Ground(columns, rows, OF_READING)


def _fitted(
    readings: list[Observation], distances_m: Floats, request: InterfaceRequest, rho1: float
) -> FittedLine:
    used = [at for at, each in enumerate(readings) if is_measured(each) and each.is_trusted]
    line = FittedLine(readings, distances_m, distances_m[used], None, [])
    if len(np.unique(line.fitted_m)) < parameter_count(request.terms, request.wavelength_m):
        return line._replace(flags=["too_few_stations"])
    data = to_data([readings[at] for at in used])
    fit = fit_interface(
        data, line.fitted_m, rho1, request.terms, request.wavelength_m, request.polarization or "tm"
    )
    if not fit.is_computable:
        _log.warning("the best interface is too steep to compute; try fewer terms or another --rho1")
        return line._replace(flags=["too_steep"])
    line = line._replace(fit=fit)
    values, stds = _parameters(line)
    is_uncertain = stds > WIDEST_ERROR * np.abs(values)
    doubts = {
        ModelFlag.POOR_FIT: fit.misfit > _WORST_MISFIT,
        ModelFlag.UNCERTAIN: is_uncertain[: len(_OF_SERIES)].any(),
        ModelFlag.UNRESOLVED: request.terms == 1 and stds[2] > values[2] / 3,
        "reaches_surface": fit.is_at_surface,
    }
    return line._replace(flags=[flag for flag, holds in doubts.items() if holds])


def _parameters(line: FittedLine) -> tuple[Floats, Floats]:
    """In the order of _OF_SINUSOID. The shift's error is that at the middle of the line."""
    assert line.fit is not None
    best = line.fit.interface
    best_term = complex(best.sines_m[0], best.cosines_m[0])
    best_angle = math.atan2(best_term.imag, best_term.real)

    def parameters(each: Interface) -> Floats:
        term = complex(each.sines_m[0], each.cosines_m[0])
        turn_m = np.angle(term * best_term.conjugate()) * best.wavelength_m / (2 * np.pi)
        return np.array([each.rho2, each.depth_m, abs(term), each.wavelength_m, turn_m])

    values, stds = line.estimate(parameters)
    half_m = best.wavelength_m / 2
    values[-1] = (best_angle / np.pi * half_m - line.fit.origin_m + half_m) % best.wavelength_m - half_m
    return values, stds
