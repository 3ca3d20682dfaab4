"""All stations at one frequency, where they lie."""

import logging
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.lines import map_positions_m
from rhophi.interpret.source import ReadingSource
from rhophi.plots.common import readings
from rhophi.plots.common.colours import colour_shapes, coloured_quantities, mark_doubts

_MAX_NAMED_STATIONS = 25

_log = logging.getLogger(__name__)


def draw(figure: Figure, source: ReadingSource) -> None:
    observations = readings.worth_drawing(source)
    chosen = readings.one_element(observations)
    readings.require_few_frequencies(chosen, 1)
    shown, places = _located(readings.best_of_repeats(chosen))
    quantities = coloured_quantities(shown)
    spans = np.ptp(places, axis=0) + 0.1 * np.ptp(places, axis=0).max() + 1
    figure.set_size_inches(5 * len(quantities), 2 + np.clip(4 * spans[1] / spans[0], 2, 7))
    panels = figure.subplots(1, len(quantities), squeeze=False)[0]
    is_grid = (shown[0].easting_m, shown[0].northing_m) == tuple(places[0])
    for axes, quantity in zip(panels, quantities, strict=True):
        dots = axes.scatter(*places.T, s=np.clip(8000 / len(shown), 9, 70), edgecolors="0.3", linewidths=0.2)
        colour_shapes(figure, axes, dots, quantity, shown, "bottom")
        axes.set_aspect("equal", adjustable="datalim")
        axes.margins(0.1)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.set(
            xlabel="easting (m)" if is_grid else "east (m)", ylabel="northing (m)" if is_grid else "north (m)"
        )
        for each, place in zip(shown if len(shown) <= _MAX_NAMED_STATIONS else [], places, strict=False):
            name = axes.annotate(each.station, place, (4, 5), textcoords="offset points", size=6, rotation=30)
            name.set_in_layout(False)
    mark_doubts(figure, panels, places, shown)
    origin = "" if is_grid else f"; origin at {shown[0].latitude_deg:.6f}°, {shown[0].longitude_deg:.6f}°"
    figure.suptitle(f"Map of {shown[0].element} {readings.source_name(shown[0])}".strip() + origin)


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
