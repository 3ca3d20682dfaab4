"""The layers under a line, one column a station."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.along_line import Branch, follow_branch
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.one_frequency import invert_readings
from rhophi.earth.inversion.solution import ModelFlag, Solution
from rhophi.earth.layered import Layer
from rhophi.interpret.inversion_input import InversionInput, profiles
from rhophi.plots.common.figure import PHASE_LABEL, add_legend, draw_values, flagged_handle
from rhophi.plots.common.limits import fit_limits, widen
from rhophi.plots.common.readings import PHASE, RHO, without_rejected

_MOST_PANELS = 20
_DOUBTS = {ModelFlag.UNRESOLVED, ModelFlag.UNCERTAIN, ModelFlag.DIELECTRIC}
_BLACK = 6  # the series' number


class StationColumn(NamedTuple):
    position: float
    tops_m: Sequence[float]
    rho: Sequence[float]
    is_doubtful: bool


def draw(
    figure: Figure,
    inputs: InversionInput,
    assumption: Assumption,
    cover: Layer | None,
    branch: Branch = "shallow",
) -> None:
    """One line gets its readings above it, before and after any filtering."""
    raw = without_rejected(inputs.unfiltered())
    readings = inputs.filtered(raw)
    lines = list(profiles(readings))
    if len(lines) > _MOST_PANELS:
        raise RhophiError(f"these readings make {len(lines)} sections; choose with --frequency or --line")
    solutions = invert_readings(readings, assumption, cover)
    followed = []
    for members, _ in lines:
        path_taken = follow_branch([solutions[at] * readings[at].is_trusted for at in members], branch)
        followed.append(
            [None if n is None else solutions[at][n] for at, n in zip(members, path_taken, strict=True)]
        )
    solved = [each for line in followed for each in line if each]
    if not solved:
        raise RhophiError(f"no reading has a model with {assumption}; `rhophi invert` gives the reasons")
    certain = [each for each in solved if _DOUBTS.isdisjoint(each.flags)] or solved
    colours = colour_scale([rho for each in certain for rho in each.values[::2]])
    above = 2 if len(lines) == 1 else 0
    figure.set_size_inches(10, 8 if above else 1.2 + 2 * len(lines))
    heights = [1] * above + [2] * len(lines)
    panels = figure.subplots(len(heights), sharex=bool(above), height_ratios=heights, squeeze=False)[:, 0]
    for axes, (members, axis), models in zip(panels[above:], lines, followed, strict=True):
        handles = _draw_line(axes, axis.positions, models, colours, cover)
        axes.set(ylabel="depth (m)", title=_title(readings[members[0]]))
    panels[-1].set_xlabel(axis.label)
    if above:
        _draw_readings(panels, axis.positions, [raw[at] for at in members], [readings[at] for at in members])
    add_colour_bar(figure, colours, list(panels[above:]))
    figure.suptitle(f"{assumption}; {branch} branch")
    add_legend(figure, handles, (raw[at].flags for at in members if above and raw[at].is_trusted))


def colour_scale(rho: Sequence[float]) -> ScalarMappable:
    low, high = np.percentile(rho, [2, 98])
    return ScalarMappable(LogNorm(low / 1.2, high * 1.2), "viridis")


def add_colour_bar(figure: Figure, colours: ScalarMappable, panels: list[Axes]) -> None:
    shrink = min(1, 3 / len(panels))
    figure.colorbar(colours, ax=panels, label="resistivity (Ω·m)", extend="both", shrink=shrink, pad=0.02)


def draw_columns(
    axes: Axes, columns: Sequence[StationColumn], positions: Floats, bottom_m: float, colours: ScalarMappable
) -> None:
    """A column reaches halfway to its neighbours, but never across a gap. Doubtful ones are hatched."""
    places = np.unique(positions)
    steps = np.diff(places) if len(places) > 1 else np.ones(1)
    reach = np.minimum([steps[0], *steps, steps[-1]], 4 * np.median(steps)) / 2
    boxes, faces, doubts = [], [], []
    for column in columns:
        at = np.searchsorted(places, column.position)
        left, right = column.position - reach[at], column.position + reach[at + 1]
        edges_m = [*column.tops_m, max(bottom_m, column.tops_m[-1])]
        for top, bottom, rho in zip(edges_m, edges_m[1:], column.rho, strict=False):
            boxes.append([(left, top), (right, top), (right, bottom), (left, bottom)])
            faces.append(colours.to_rgba(np.array([rho]))[0])
            doubts += boxes[-1:] * column.is_doubtful
    axes.add_collection(PolyCollection(boxes, facecolors=faces, linewidths=0, antialiased=False))
    axes.add_collection(
        PolyCollection(doubts, facecolors="none", edgecolors="white", linewidths=0, hatch="////")
    )
    axes.set(xlim=(places[0] - reach[0], places[-1] + reach[-1]), ylim=(bottom_m, 0))
    axes.grid(False)


def _draw_line(
    axes: Axes, positions: Floats, models: list[Solution | None], colours: ScalarMappable, cover: Layer | None
) -> dict[str, Line2D]:
    lid = [cover.rho_ohm_m, cover.thickness_m or 0.0] if cover else []
    solved = [(position, each) for position, each in zip(positions.tolist(), models, strict=True) if each]
    columns = []
    for position, each in solved:
        values, is_doubtful = [*lid, *each.values], not _DOUBTS.isdisjoint(each.flags)
        columns.append(StationColumn(position, [0, *np.cumsum(values[1::2])], values[::2], is_doubtful))
    deepest_m = [column.tops_m[-1] for column in columns]
    # With one interface its error is the depth's; with more, the thicknesses' errors are not independent.
    stds = [each.stds[1] if len(each.values) == 3 else None for _, each in solved]
    flags = ["doubtful" * column.is_doubtful for column in columns]
    handle = draw_values(
        axes, [each.position for each in columns], deepest_m, stds, flags, _BLACK, joined=False
    )
    for points in axes.lines:
        points.set_markersize(3)
    gaps = [position for position, each in zip(positions, models, strict=True) if not each]
    (cross,) = axes.plot(
        gaps, [0.95] * len(gaps), "x", color="0.3", ms=4, transform=axes.get_xaxis_transform()
    )
    certain_m = [column.tops_m[-1] for column in columns if not column.is_doubtful] or deepest_m
    draw_columns(axes, columns, positions, max(1.3 * max(certain_m, default=0), 1), colours)
    return {"lowest interface": handle, "flagged (hatched)": flagged_handle(), "no model": cross}


def _draw_readings(
    panels: np.ndarray, positions: Floats, raw: list[Observation], filtered: list[Observation]
) -> None:
    for axes, quantity in zip(panels, (RHO, PHASE), strict=False):
        quantity.draw(axes, positions.tolist(), raw, joined=raw == filtered)
        if raw != filtered:
            smoothed = [quantity.value(each) if each.is_trusted else None for each in filtered]
            axes.plot(positions, np.array(smoothed, dtype=float), color="#d55e00", label="filtered")
    panels[0].set(yscale="log", ylabel="ρa (Ω·m)")
    widen(panels[0], 1.5)
    fit_limits(panels[1])
    panels[1].set_ylabel(PHASE_LABEL)
    panels[1].axhline(45, color="0.5", linewidth=0.8)
    if raw != filtered:
        panels[0].legend()


def _title(each: Observation) -> str:
    parts = [each.line and f"line {each.line}", f"{each.frequency_hz:g} Hz", each.element, each.method]
    return ", ".join(filter(None, parts))
