"""Master curves of phase against apparent resistivity, with readings as a scatter diagram."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import is_measured
from rhophi.earth.inversion.response import response_and_slopes, rho_a_and_phase_deg
from rhophi.earth.inversion.search import thickest_m
from rhophi.earth.inversion.solution import is_too_deep
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.quantities import Positive
from rhophi.interpret.source import ReadingSource, impedances
from rhophi.plots.common.figure import PHASE_LABEL, RHO_LABEL, add_legend, draw_values
from rhophi.plots.common.readings import without_rejected

_NODES = 600
_STYLES: tuple[tuple[str, Literal["solid", "dashed"]], ...] = (("#d55e00", "solid"), ("#009e73", "dashed"))
_THINNEST_LABELLED_M = 0.5


def draw(
    figure: Figure, source: ReadingSource, assumption: Assumption, low_pass_m: Positive | None = None
) -> None:
    readings, frequency_hz = _overlay(source, low_pass_m)
    assumption.require_two_free()
    frequency = np.array(frequency_hz)
    free = np.stack(
        np.meshgrid(*np.linspace(*assumption.free_limits(thickest_m(frequency)), _NODES).T), axis=-1
    )
    models = assumption.models(free)
    response, slopes = response_and_slopes(models, frequency)
    rho_a, phase_deg = rho_a_and_phase_deg(response)
    sound = [each for each in readings if each.is_trusted] or readings
    low, high = _rho_a_limits(assumption, sound)
    shown = ~is_too_deep(models, frequency) & (rho_a > low) & (rho_a < high)
    sheets = _sheets(assumption, shown, slopes @ assumption.by_free, models)

    figure.set_size_inches(12 if len(sheets) > 1 else 8, 6.5)
    handles = {
        f"{name} ({'Ω·m' if name[0] == 'r' else 'm'})": Line2D([], [], color=colour, linestyle=style)
        for name, (colour, style) in zip(assumption.free_names, _STYLES, strict=True)
    }
    panels = figure.subplots(1, len(sheets), sharey=True, squeeze=False)[0]
    for axes, (title, sheet) in zip(panels, sheets.items(), strict=True):
        axes.set(xscale="log", xlim=(low, high), xlabel=RHO_LABEL, title=title)
        if readings:
            handles["readings"] = _draw_readings(axes, readings)
        for name, logs, style in zip(assumption.free_names, np.moveaxis(free, -1, 0), _STYLES, strict=True):
            levels = _levels(name, assumption)
            _draw_family(axes, (rho_a, phase_deg), np.ma.masked_where(~sheet, logs), levels, style)
    phases = [*phase_deg[shown], 45, *(each.folded_phase_deg or 0 for each in sound)]
    panels[0].set(ylabel=PHASE_LABEL, ylim=(min(phases) - 2, max(phases) + 2))
    figure.suptitle(f"{assumption}; {frequency_hz:g} Hz")
    add_legend(figure, handles, (each.flags for each in readings))


def _overlay(source: ReadingSource, low_pass_m: float | None) -> tuple[list[Observation], float]:
    """The readings to draw, which may be none, and the frequency in Hz."""
    source.check_revision()
    readings = []
    if source.paths or source.rows:
        filtered = InversionInput(source, low_pass_m=low_pass_m)
        raw = filtered.unfiltered() if low_pass_m else impedances(source.observations())
        readings = filtered.filtered(without_rejected(raw))
    elif idle := source.selection.wanted.keys() - {"frequency_hz"}:
        raise RhophiError(f"--{min(idle)} has no effect without readings; leave it out")
    frequency_hz, *others = {each.frequency_hz for each in readings} or {source.selection.frequency_hz}
    if others or not frequency_hz:
        raise RhophiError("master curves hold for one frequency; give it, as in --frequency 24000")
    return list(filter(is_measured, readings)), frequency_hz


def _known_rho(assumption: Assumption) -> list[float]:
    return [value for name, value in assumption.fixed.items() if name[0] == "r" and "/" not in name]


def _rho_a_limits(assumption: Assumption, readings: Sequence[Observation]) -> tuple[float, float]:
    known = _known_rho(assumption)
    if readings:
        values = [each.rho_a or 1 for each in readings] + known
        return min(values) / 3, max(values) * 3
    return (min(known) / 100, max(known) * 100) if known else (3, 30_000)


def _sheets(
    assumption: Assumption, shown: Booleans, slopes: np.ndarray, models: Floats
) -> dict[str, Booleans]:
    """Where the map from models to readings folds over, each side gets a panel."""
    turned = (slopes[..., 0].conj() * slopes[..., 1]).imag > 0
    sides = [side for side in (shown & turned, shown & ~turned) if side.any()]
    if len(sides) < 2 or list(assumption.fixed) in (["rho1"], ["rho2"]):
        return {"": shown}
    sides.sort(key=lambda side: np.median(models[side][:, 1::2].sum(axis=1)))
    return dict(zip(("the shallower solution", "the deeper solution"), sides, strict=True))


def _draw_readings(axes: Axes, readings: Sequence[Observation]) -> Line2D:
    rho_a, phase_deg = [each.rho_a for each in readings], [each.folded_phase_deg for each in readings]
    flags = [each.flags for each in readings]
    handle = draw_values(axes, rho_a, phase_deg, [None] * len(readings), flags, joined=False)
    for points in axes.lines:
        points.set(markersize=points.get_markersize() * (2 / 3 if len(readings) > 100 else 1), zorder=1.8)
    return handle


def _levels(name: str, assumption: Assumption) -> Floats:
    """The values that get a curve: 1, 2, 5, ... as far as the curves do not crowd together."""
    levels = np.outer(10.0 ** np.arange(-2, 7), [1, 2, 5]).ravel()
    if name[0] == "h":
        return np.asarray(levels[levels >= _THINNEST_LABELLED_M])
    known = _known_rho(assumption) or [1e-2, 1e6]
    return np.asarray(levels[(levels >= min(known) / 1000) & (levels <= max(known) * 400)])


def _draw_family(
    axes: Axes, places: tuple[Floats, Floats], logs: np.ma.MaskedArray, levels: Floats, style: tuple[str, str]
) -> None:
    if logs.count() and len(levels):
        lines = axes.contour(
            *places, logs, np.log(levels), colors=style[0], linestyles=style[1], linewidths=0.7
        )
        axes.clabel(lines, fmt=lambda level: f"{round(np.exp(level), 2):.7g}", fontsize=8)
