"""Values as colours. A spoilt value gets a cross and no colour, and a cautioned one a ring."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import is_cautioned
from rhophi.core.observation import Observation
from rhophi.plots.common.figure import CAUTION_NAME, add_legend
from rhophi.plots.common.readings import PHASE, RHO, Quantity, quantities_in

_DOUBTFUL_RHO_SHARE = 0.25
_DOUBTFUL_TIPPER = 0.05


def coloured_quantities(observations: Sequence[Observation]) -> list[Quantity]:
    if quantities := quantities_in([each for each in observations if each.is_trusted]):
        return quantities
    raise RhophiError(
        "all these readings are flagged, so none has a colour; see them with rhophi plot profile"
    )


def colour_shapes(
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


def mark_doubts(figure: Figure, panels: Iterable[Axes], places: Floats, shown: Sequence[Observation]) -> None:
    limit = (
        f"{100 * _DOUBTFUL_TIPPER:g} %" if shown[0].is_tipper else f"{100 * _DOUBTFUL_RHO_SHARE:g} % of ρa"
    )
    marks = {
        ("flagged", "x", 4): [not each.is_trusted for each in shown],
        (CAUTION_NAME, "o", 6): [is_cautioned(each.flags) for each in shown],
        (f"error over {limit}", ".", 3): [each.is_trusted and _is_imprecise(each) for each in shown],
    }
    handles: dict[str, Line2D] = {}
    for (name, marker, size), chosen in marks.items():
        for axes in panels if any(chosen) else []:
            face = "none" if name == CAUTION_NAME else "black"
            (handles[name],) = axes.plot(*places[chosen].T, marker, color="black", mfc=face, markersize=size)
    if handles:
        add_legend(figure, handles)


def _is_imprecise(each: Observation) -> bool:
    if each.is_tipper:
        return (each.std or 0) > _DOUBTFUL_TIPPER
    return (each.rho_a_std or 0) > _DOUBTFUL_RHO_SHARE * (each.rho_a or 0)
