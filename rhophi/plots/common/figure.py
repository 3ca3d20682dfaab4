"""The figure, its style and its file. Importing this loads matplotlib, so commands do it only when they run.

Mathtext is off, so that no name is ever read as a formula: write labels in Unicode, as RHO_LABEL is.
"""

import logging
import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from rhophi.core.errors import RhophiError
from rhophi.core.flags import is_cautioned, spoiling
from rhophi.formats.new_files import new_file
from rhophi.plots.common.limits import FlaggedPoints, mark_off_scale

RHO_LABEL = "apparent resistivity (Ω·m)"
PHASE_LABEL = "phase (°)"
FREQUENCY_LABEL = "frequency (Hz)"

# Told apart by shape too, for grey print and colour-blind readers.
CAUTION_NAME = "cautioned"
CAUTION_RING: dict[str, Any] = {
    "marker": "o",
    "markersize": 9,
    "markerfacecolor": "none",
    "markeredgecolor": "black",
    "markeredgewidth": 0.8,
    "linestyle": "none",
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = ("o", "s", "^", "D", "v", "P")
_FALLBACK_FONTS = (
    *("Noto Sans", "Noto Sans CJK JP", "WenQuanYi Zen Hei", "IPAGothic"),
    *("Arial Unicode MS", "Segoe UI", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI"),
)

_log = logging.getLogger(__name__)


class _StyledFigure(Figure):
    """Ticks and fonts are settled only on saving, so that needs the style too, whoever does it."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with _style():
            super().savefig(*arguments, **keywords)


@contextmanager
def new_figure() -> Iterator[Figure]:
    """An empty figure of 8 by 6 inches, to be filled within the block."""
    with _style():
        figure = _StyledFigure(figsize=(8, 6), dpi=150, layout="constrained")
        yield figure
        if sum(map(mark_off_scale, figure.axes)):
            for text in (each for legend in figure.legends for each in legend.texts):
                if text.get_text().startswith("flagged"):
                    text.set_text(f"{text.get_text()}; △▽ off the scale")
        for axes in figure.axes:
            _write_logarithms_plainly(axes)


@contextmanager
def figure_file(path: Path, force: bool) -> Iterator[Figure]:
    """An empty figure, which is saved when the block ends."""
    if path.suffix.lower() not in (".png", ".pdf"):
        raise RhophiError(f"cannot tell the format of {path}; end its name with .png or .pdf")
    with new_file(path, force) as draft:
        with new_figure() as figure:
            yield figure
        with warnings.catch_warnings(record=True) as caught:
            warnings.filterwarnings("always", "Glyph")
            figure.savefig(draft)
    for text in {str(each.message) for each in caught if "Glyph" not in str(each.message)}:
        _log.warning("%s", text)
    if any("Glyph" in str(each.message) for each in caught):
        _log.warning("no installed font has some letters of the names, so %s shows boxes for them", path)
    _log.info("wrote %s", path)


def draw_values(
    axes: Axes,
    x: Sequence[float | None],
    y: Sequence[float | None],
    std: Sequence[float | None],
    flags: Sequence[str],
    series: int = 0,
    *,
    joined: bool = True,
    x_is_measured: bool = False,
) -> Line2D:
    """Points with error bars, each with its flags. Returns a legend's handle.

    Spoilt ones are hollow, pale and off the line, and outliers among them set no limits. Cautioned ones stay
    on it, with a ring.
    """
    points = np.array([x, y, std], dtype=float).reshape(3, -1)
    order = np.argsort(points[0], kind="stable")
    points, is_sound = points[:, order], np.array([not spoiling(each) for each in flags], dtype=bool)[order]
    if (is_ringed := np.array([is_cautioned(each) for each in flags], dtype=bool)[order]).any():
        axes.plot(*points[:2, is_ringed], **CAUTION_RING)
    colour, marker = _COLOURS[series % len(_COLOURS)], _MARKERS[series % len(_MARKERS)]
    style: dict[str, Any] = {"marker": marker, "color": colour, "markersize": 4.5, "linestyle": "none"}
    for chosen, alpha in ((is_sound, 1.0), (~is_sound, 0.55)):
        at, values, errors = points[:, chosen & np.isfinite(points[1])]
        if chosen is is_sound:
            axes.plot(at, values, **style)
        else:
            axes.add_artist(FlaggedPoints(at, values, markerfacecolor="white", alpha=alpha, **style))
            axes.update_datalim(np.column_stack([at, values]), updatex=not x_is_measured, updatey=False)
        # A huge bar must not squash the curve, so bars do not count for the limits.
        bars = np.stack([np.column_stack([at, values + sign * errors]) for sign in (-1, 1)], axis=1)
        lines = LineCollection(list(bars[np.isfinite(errors)]), colors=colour, alpha=alpha, linewidths=1)
        axes.add_collection(lines, autolim=False)
    if joined:
        axes.plot(points[0], np.where(is_sound, points[1], np.nan), color=colour, linewidth=0.8, zorder=1.5)
    return Line2D([], [], color=colour, marker=marker, markersize=4.5, linewidth=0.8 if joined else 0)


def flagged_handle() -> Line2D:
    return Line2D([], [], color="grey", marker="o", markerfacecolor="white", linewidth=0)


def add_legend(figure: Figure, handles: dict[str, Line2D], flags: Iterable[str] = ()) -> None:
    """`flags` are those of the points that `draw_values` drew."""
    texts = set(flags)
    if any(map(is_cautioned, texts)):
        handles = handles | {CAUTION_NAME: Line2D([], [], **CAUTION_RING)}
    if any(map(spoiling, texts)):
        handles = handles | {"flagged": flagged_handle()}
    columns = max(1, min(len(handles), 90 // (8 + max(map(len, handles), default=0))))
    figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=columns)


@contextmanager
def _style() -> Iterator[None]:
    installed = {font.name for font in fontManager.ttflist}
    with mpl.rc_context():
        mpl.rcdefaults()  # a user's matplotlibrc may hand all text to TeX
        mpl.rc("text", parse_math=False, usetex=False)
        mpl.rc("font", family=["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)])
        mpl.rc("axes", grid=True, axisbelow=True, titlesize="medium")
        mpl.rc("axes.formatter", useoffset=False, limits=(-6, 9))
        mpl.rc("grid", color="0.9")
        mpl.rc("legend", frameon=False)
        mpl.rc("pdf", fonttype=42)
        yield


def _write_logarithms_plainly(axes: Axes) -> None:
    """matplotlib's own labels for a logarithmic axis are mathtext."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() != "log":
            continue
        low, high = sorted(axis.get_view_interval())
        if (decades := math.log10(high / low)) < 2.5:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades > 0.9 else range(1, 10)))
        axis.set_major_formatter(FormatStrFormatter("%.9g"))
        axis.set_minor_formatter(NullFormatter())
