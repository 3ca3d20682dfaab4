"""The limits of the axes. Flagged outliers do not set them, and show at the edge."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rhophi.core.arrays import Floats

_NEAR = 0.5  # of the range of the sound values, which so keep at least half of the axis


class FlaggedPoints(Line2D):
    """Added with `Axes.add_artist`, which leaves the limits alone."""

    is_fitted = False


def fit_limits(axes: Axes) -> None:
    """Takes in the flagged values that lie near the others, or all of them where there are no others."""
    lines = [line for line in _flagged(axes) if not line.is_fitted]
    if not lines:
        return
    points, scaled = np.concatenate(list(map(_points, lines))), axes.yaxis.get_transform().transform
    if np.isfinite(axes.dataLim.intervaly).all():
        low, high = scaled(axes.dataLim.intervaly)
        points = points[np.abs(scaled(points[:, 1]) - (low + high) / 2) <= (0.5 + _NEAR) * (high - low)]
    axes.update_datalim(points, updatex=not np.isfinite(axes.dataLim.intervalx).all())
    axes.autoscale_view()
    for line in lines:
        line.is_fitted = True


def widen(axes: Axes, reach: float) -> None:
    """To at least `reach` on each side of the middle, so that noise does not look like structure.

    On a logarithmic axis it is a factor.
    """
    fit_limits(axes)
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log":
        middle = (low * high) ** 0.5
        axes.set_ylim(min(low, middle / reach), max(high, middle * reach))
    else:
        middle = (low + high) / 2
        axes.set_ylim(min(low, middle - reach), max(high, middle + reach))


def mark_off_scale(axes: Axes) -> bool:
    """An arrowhead at the edge for each flagged value beyond it. Returns whether there are any."""
    if not (lines := _flagged(axes)):
        return False
    fit_limits(axes)
    (bottom, top), (left, right) = axes.get_ylim(), sorted(axes.get_xlim())
    has_any = False
    for line in lines:
        x, y = _points(line).T
        for edge, marker, beyond in (
            (1, "^", (y - top) * (top - bottom)),
            (0, "v", (bottom - y) * (top - bottom)),
        ):
            if len(at := x[(beyond > 0) & (left <= x) & (x <= right)]):
                heads = Line2D(at, [edge] * len(at), transform=axes.get_xaxis_transform(), linestyle="none")
                heads.set(
                    marker=marker, color=line.get_color(), markerfacecolor="white", markersize=6, zorder=3
                )
                axes.add_artist(heads).set(clip_on=False, in_layout=False)
                has_any = True
    return has_any


def _flagged(axes: Axes) -> list[FlaggedPoints]:
    return [line for line in axes.lines if isinstance(line, FlaggedPoints) and len(_points(line))]


def _points(line: Line2D) -> Floats:
    return np.asarray(line.get_xydata(), dtype=float)
