"""Pseudosections and maps: values as colours. A flagged value gets a cross and no colour."""

import logging
from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.lines import line_axis, map_positions_m
from rhophi.plots import FREQUENCY_LABEL, add_legend
from rhophi.plots.choosing import (
    PHASE,
    RHO,
    Quantity,
    best_of_repeats,
    one_element,
    quantities_in,
    require_few_frequencies,
    require_one_line,
    source_name,
)

_DOUBTFUL_RHO_SHARE = 0.25
_DOUBTFUL_TIPPER = 0.05
_MAX_NAMED_STATIONS = 25

_log = logging.getLogger(__name__)


def draw_pseudosection(figure: Figure, observations: Sequence[Observation]) -> None:
    require_one_line(observations)
    shown = best_of_repeats(one_element([each for each in observations if each.frequency_hz]))
    if len({each.frequency_hz for each in shown}) < 2:
        raise RhophiError("a pseudosection needs several frequencies; for one, use rhophi plot profile")
    along = line_axis(shown)
    centres = np.column_stack([along.positions, np.array([each.frequency_hz for each in shown])])
    quantities = _coloured_quantities(shown)
    panels = figure.subplots(len(quantities), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, quantity in zip(panels, quantities, strict=True):
        axes.set(yscale="log", ylabel=FREQUENCY_LABEL, xmargin=0, ymargin=0)
        axes.grid(False)
        cells = PolyCollection(_cells(centres), linewidths=0, antialiaseds=False)
        axes.add_collection(cells)
        axes.autoscale_view()
        _colour(figure, axes, cells, quantity, shown, "right")
    _mark_doubts(figure, panels, centres, shown)
    panels[-1].set_xlabel(along.label)
    figure.suptitle(
        f"Pseudosection of {shown[0].element}" + (f", line {shown[0].line}" if shown[0].line else "")
    )


def draw_map(figure: Figure, observations: Sequence[Observation]) -> None:
    chosen = one_element(observations)
    require_few_frequencies(chosen, 1)
    shown, places = _located(best_of_repeats(chosen))
    quantities = _coloured_quantities(shown)
    spans = np.ptp(places, axis=0) + 0.1 * np.ptp(places, axis=0).max() + 1
    figure.set_size_inches(5 * len(quantities), 2 + np.clip(4 * spans[1] / spans[0], 2, 7))
    panels = figure.subplots(1, len(quantities), squeeze=False)[0]
    is_grid = (shown[0].easting_m, shown[0].northing_m) == tuple(places[0])
    for axes, quantity in zip(panels, quantities, strict=True):
        dots = axes.scatter(*places.T, s=np.clip(8000 / len(shown), 9, 70), edgecolors="0.3", linewidths=0.2)
        _colour(figure, axes, dots, quantity, shown, "bottom")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set(
            xlabel="easting (m)" if is_grid else "east (m)", ylabel="northing (m)" if is_grid else "north (m)"
        )
        for each, place in zip(shown if len(shown) <= _MAX_NAMED_STATIONS else [], places, strict=False):
            name = axes.annotate(each.station, place, (4, 5), textcoords="offset points", size=6, rotation=30)
            name.set_in_layout(False)
    _mark_doubts(figure, panels, places, shown)
    origin = "" if is_grid else f"; origin at {shown[0].latitude_deg:.6f}°, {shown[0].longitude_deg:.6f}°"
    figure.suptitle(f"Map of {shown[0].element} {source_name(shown[0])}".strip() + origin)


def _located(observations: Sequence[Observation]) -> tuple[list[Observation], Floats]:
    on_grid = [each for each in observations if None not in (each.easting_m, each.northing_m)]
    in_degrees = [each for each in observations if None not in (each.latitude_deg, each.longitude_deg)]
    located = max(on_grid, in_degrees, key=len)
    places = map_positions_m(located) if located else None
    if places is None:
        raise RhophiError("no station has a position; use rhophi plot profile, or add x and y to the table")
    if len(located) < len(observations):
        _log.warning("%d stations have no position and are left out", len(observations) - len(located))
    return located, places


def _coloured_quantities(observations: Sequence[Observation]) -> list[Quantity]:
    if quantities := quantities_in([each for each in observations if each.is_trusted]):
        return quantities
    raise RhophiError(
        "all these readings are flagged, so none has a colour; see them with rhophi plot profile"
    )


def _cells(centres: Floats) -> list[list[tuple[float, float]]]:
    """Each station is a column with its own frequencies."""
    sides = _edges(centres[:, 0])
    columns = {x: _edges(np.log(centres[centres[:, 0] == x, 1])) for x in sides}
    cells = []
    for x, level in zip(centres[:, 0], np.log(centres[:, 1]), strict=True):
        (left, right), (low, high) = sides[x], np.exp(columns[x][level])
        cells.append([(left, low), (right, low), (right, high), (left, high)])
    return cells


def _edges(centres: Floats) -> dict[float, tuple[float, float]]:
    """Half-way to each neighbour, but never far across a stretch that was not measured."""
    at = np.unique(centres)
    steps = np.diff(at) if len(at) > 1 else np.array([0.5])
    reach = np.minimum(np.pad(steps, 1, mode="edge") / 2, np.median(steps))
    return {x: (x - reach[n], x + reach[n + 1]) for n, x in enumerate(at.tolist())}


def _colour(
    figure: Figure,
    axes: Axes,
    shapes: Collection,
    quantity: Quantity,
    shown: Sequence[Observation],
    side: str,
) -> None:
    values = np.array([quantity.value(each) if each.is_trusted else None for each in shown], dtype=float)
    low, high = np.nanpercentile(values, [1, 99], method="nearest")
    if quantity is RHO:
        middle = np.sqrt(low * high)
        shapes.set(cmap="viridis", norm=LogNorm(min(low, middle / 1.5), max(high, middle * 1.5)))
    else:
        middle = 45 if quantity is PHASE else 0
        reach = np.clip(max(high - middle, middle - low), 5, 45 if quantity is PHASE else None)
        shapes.set(cmap="coolwarm", norm=Normalize(middle - reach, middle + reach))
    shapes.set_array(np.ma.masked_invalid(values))
    figure.colorbar(shapes, ax=axes, label=quantity.label, location=side, extend="both")


def _mark_doubts(
    figure: Figure, panels: Iterable[Axes], places: Floats, shown: Sequence[Observation]
) -> None:
    limit = (
        f"{100 * _DOUBTFUL_TIPPER:g} %" if shown[0].is_tipper else f"{100 * _DOUBTFUL_RHO_SHARE:g} % of ρa"
    )
    marks = {
        ("flagged", "x", 4): [not each.is_trusted for each in shown],
        (f"error over {limit}", ".", 3): [each.is_trusted and _is_imprecise(each) for each in shown],
    }
    handles: dict[str, Line2D] = {}
    for (name, marker, size), chosen in marks.items():
        for axes in panels if any(chosen) else []:
            (handles[name],) = axes.plot(*places[chosen].T, marker, color="black", markersize=size)
    if handles:
        add_legend(figure, handles)


def _is_imprecise(each: Observation) -> bool:
    if each.is_tipper:
        return (each.std or 0) > _DOUBTFUL_TIPPER
    return (each.rho_a_std or 0) > _DOUBTFUL_RHO_SHARE * (each.rho_a or 0)
