"""Panels of points with error bars, one for each quantity."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rhophi.core.observation import Observation
from rhophi.plots.common.figure import add_legend
from rhophi.plots.common.limits import fit_limits, widen
from rhophi.plots.common.readings import PHASE, RHO, Quantity, quantities_in


def draw_panels(
    figure: Figure, series: dict[str, list[Observation]], place: Callable[[Observation], float | None]
) -> Axes:
    """Returns the lowest panel."""
    everything = [each for members in series.values() for each in members]
    quantities = quantities_in(everything)
    figure.set_figheight(1.4 + 2.3 * len(quantities))
    panels: list[Axes] = list(figure.subplots(len(quantities), sharex=True, squeeze=False)[:, 0])
    handles = {}
    for axes, quantity in zip(panels, quantities, strict=True):
        axes.set(ylabel=quantity.label, yscale="log" if quantity is RHO else "linear")
        for number, (name, members) in enumerate(series.items()):
            if shown := [each for each in members if quantity.value(each) is not None]:
                # The VLF-EM of different transmitters points different ways, so it forms no curve.
                joined = len({each.frequency_hz for each in shown if each.element == "ts"}) < 2
                handles[name] = quantity.draw(axes, list(map(place, shown)), shown, number, joined=joined)
        _frame(axes, quantity)
    add_legend(figure, handles, (each.flags for each in everything if each.flags and quantities_in([each])))
    return panels[-1]


def _frame(axes: Axes, quantity: Quantity) -> None:
    """Sets limits wide enough that noise does not look like structure."""
    fit_limits(axes)
    low, high = axes.get_ylim()
    if quantity is RHO:
        widen(axes, 2)
    elif quantity is PHASE:
        axes.set_ylim(min(low, 0), max(high, 90))
        axes.set_yticks([tick for tick in range(-45, 136, 15) if min(low, 0) <= tick <= max(high, 90)])
        axes.axhline(45, color="0.6", linewidth=0.8, zorder=1)
    else:
        margin = 0.05 * max(-low, high)
        axes.set_ylim(min(low - margin, -5), max(high + margin, 5))
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=1)
