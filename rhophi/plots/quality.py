"""A recording's natural-source bands against time and frequency, for choosing which times to use."""

from collections.abc import Callable, Sequence
from datetime import UTC
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.flags import spoiling
from rhophi.core.progress import Progress
from rhophi.core.stream import format_time
from rhophi.core.tables.readings import Reading
from rhophi.drivers.recordings.setups import SiteChoice, split_off_site
from rhophi.formats.site_file import SiteDraft
from rhophi.formats.site_options import option_sections
from rhophi.plots.common.figure import FREQUENCY_LABEL, add_legend
from rhophi.survey.time_slices import TimeSlices, estimate_slices

_RHO_REACH = 3.0  # the colours end at this factor
_TIPPER_REACH = 0.5


def draw(
    figure: Figure,
    readings: Sequence[Path],
    station: str | None = None,
    slices: int = 48,
    calibrations: Sequence[Path] = (),
    start: str | None = None,
    end: str | None = None,
    leave_out: Sequence[str] | None = None,
    progress: Progress = lambda *_: None,
) -> None:
    """`readings` are recordings, after their site file if they need one."""
    if not 2 <= slices <= 1000:
        raise RhophiError(f"choose from 2 to 1000 slices, not {slices}")
    site, paths = split_off_site(readings)
    choice = SiteChoice(
        SiteDraft.of_file(site) if site else None,
        calibrations,
        option_sections(start, end, leave_out or (), None),
    )
    sliced = estimate_slices(paths, choice, station, slices, progress)
    grid = _Grid(sliced)
    panels = [
        (
            "coherence of E, the lower of x and y",
            np.fmin(*(grid.of(element, lambda each: each.coherence) for element in ("zxy", "zyx"))),
            ("zxy", "zyx"),
            ("viridis", Normalize(0, 1)),
        ),
        *(
            (
                f"ρa of {element} over its median",
                _over_median(grid.of(element, lambda each: each.rho_a)),
                (element,),
                ("coolwarm", LogNorm(1 / _RHO_REACH, _RHO_REACH)),
            )
            for element in ("zxy", "zyx")
        ),
        (
            "size of the tipper",
            np.hypot(*(grid.of(element, _size) for element in ("tx", "ty"))),
            ("tx", "ty"),
            ("YlOrRd", Normalize(0, _TIPPER_REACH)),
        ),
    ]
    if not (panels := [each for each in panels if np.isfinite(each[1]).any()]):
        raise RhophiError("the slices are too short to give any band; ask for fewer with --slices")
    figure.set_size_inches(9, 1.2 + 2.3 * len(panels))
    edges = np.array(sliced.edges_ns, "datetime64[ns]")
    middles = edges[:-1] + np.diff(edges) / 2
    column = figure.subplots(len(panels), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (title, values, elements, (colours, norm)) in zip(column, panels, strict=True):
        mesh = axes.pcolormesh(edges, grid.edges_hz(), values, cmap=colours, norm=norm)
        bar = figure.colorbar(mesh, ax=axes, format="%.2g", pad=0.015)
        if isinstance(norm, LogNorm):
            bar.set_ticks([0.5, 1, 2])
        is_spoilt = np.fmax.reduce(
            [grid.of(each, lambda own: bool(spoiling(own.flags))) for each in elements]
        )
        rows, columns = np.nonzero(is_spoilt == 1)
        (dots,) = axes.plot(middles[columns], grid.frequency_hz[rows], ".", color="black", markersize=1.5)
        axes.set(yscale="log", ylabel=FREQUENCY_LABEL, title=title)
        axes.grid(False)
    locator = AutoDateLocator(tz=UTC)  # type: ignore[no-untyped-call]
    column[-1].xaxis.set_major_locator(locator)
    column[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=UTC))  # type: ignore[no-untyped-call]
    column[-1].set_xlabel("UTC")
    add_legend(figure, {"flagged, from this slice alone": dots})
    start, end = (format_time(each)[:19] for each in (sliced.edges_ns[0], sliced.edges_ns[-1]))
    figure.suptitle(f"Station {sliced.station}, {start} to {end}")


class _Grid:
    """Bands x slices."""

    def __init__(self, sliced: TimeSlices) -> None:
        self._sliced = sliced
        self.frequency_hz = np.unique([each.frequency_hz for own in sliced.readings.values() for each in own])

    def of(self, element: str, value: Callable[[Reading], float | None]) -> Floats:
        """NaN where there is none."""
        cells = np.full((len(self.frequency_hz), len(self._sliced.edges_ns) - 1), np.nan)
        for number, own in self._sliced.readings.items():
            for each in (each for each in own if each.element == element):
                cells[np.searchsorted(self.frequency_hz, each.frequency_hz), number] = value(each)
        return cells

    def edges_hz(self) -> Floats:
        logs = np.log(self.frequency_hz)
        half = np.diff(logs).min(initial=0.5) / 2
        return np.asarray(np.exp([logs[0] - half, *(logs[1:] + logs[:-1]) / 2, logs[-1] + half]))


def _size(reading: Reading) -> float | None:
    return None if reading.value is None else abs(reading.value)


def _over_median(values: Floats) -> Floats:
    medians = np.ma.median(np.ma.masked_invalid(values), axis=1, keepdims=True)  # type: ignore[no-untyped-call]
    return np.asarray(values / medians.filled(np.nan))
