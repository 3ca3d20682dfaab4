"""One line's readings against position and frequency."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.earth.lines import line_axis
from rhophi.formats.observations.axes import describe_axes
from rhophi.interpret.places import with_places
from rhophi.interpret.source import ReadingSource
from rhophi.plots.common import readings
from rhophi.plots.common.colours import colour_shapes, coloured_quantities, mark_doubts
from rhophi.plots.common.figure import FREQUENCY_LABEL


def draw(figure: Figure, source: ReadingSource) -> None:
    observations = with_places(readings.worth_drawing(source))
    readings.require_one_line(observations)
    chosen = readings.one_element([each for each in observations if each.frequency_hz])
    shown = readings.best_of_repeats(chosen)
    if len({each.frequency_hz for each in shown}) < 2:
        raise RhophiError("a pseudosection needs several frequencies; for one, use rhophi plot profile")
    along = line_axis(shown)
    centres = np.column_stack([along.positions, np.array([each.frequency_hz for each in shown])])
    quantities = coloured_quantities(shown)
    panels = figure.subplots(len(quantities), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, quantity in zip(panels, quantities, strict=True):
        axes.set(yscale="log", ylabel=FREQUENCY_LABEL, xmargin=0, ymargin=0)
        axes.grid(False)
        cells = PolyCollection(_cells(centres), linewidths=0, antialiaseds=False)
        axes.add_collection(cells)
        axes.autoscale_view()
        colour_shapes(figure, axes, cells, quantity, shown, "right")
    mark_doubts(figure, panels, centres, shown)
    panels[-1].set_xlabel(along.label)
    line = f"line {shown[0].line}" if shown[0].line else ""
    figure.suptitle(
        ", ".join(filter(None, [f"Pseudosection of {shown[0].element}", line, describe_axes(shown)]))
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
