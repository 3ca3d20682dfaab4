"""Soundings and profiles: panels of points with error bars."""

import textwrap
from collections.abc import Callable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rhophi.cli.options.inputs import require_frequency
from rhophi.core.observation import Observation
from rhophi.earth.lines import line_axis
from rhophi.plots import FREQUENCY_LABEL, add_legend, draw_values
from rhophi.plots.choosing import (
    MAX_SERIES,
    PHASE,
    RHO,
    Quantity,
    quantities_in,
    require_few,
    require_few_frequencies,
    require_one_line,
    series_of,
    source_name,
)

_MAX_STATIONS = 4


def draw_sounding(figure: Figure, observations: Sequence[Observation]) -> None:
    require_frequency(observations)
    stations = list(dict.fromkeys(each.station for each in observations))
    require_few(stations, _MAX_STATIONS, "stations", "--station")
    if len({(each.line, each.station) for each in observations}) > len(stations):
        require_one_line(observations)
    series = series_of(
        observations,
        lambda each: f"{each.station} {each.element}" if len(stations) > 1 else each.element,
        lambda each: (each.frequency_hz, each.time),
    )
    axes = _draw_panels(figure, series, lambda each: each.frequency_hz)
    axes.set(xscale="log", xlabel=FREQUENCY_LABEL)
    axes.invert_xaxis()  # so that depth grows to the right
    figure.suptitle(f"Sounding at {', '.join(stations)}")


def draw_profile(figure: Figure, observations: Sequence[Observation]) -> None:
    require_one_line(observations)
    require_few_frequencies(observations, MAX_SERIES)
    along = line_axis(observations)
    positions = dict(zip(observations, along.positions.tolist(), strict=True))
    # A transmitter keeps its colour in all panels, unless a panel has two of its elements.
    kinds = {each.element: each.element[0] for each in observations}
    name_elements = len(set(kinds.values())) < len(kinds)
    series = series_of(
        observations,
        lambda each: f"{source_name(each)} {each.element if name_elements else ''}".strip() or "readings",
        lambda each: (each.station, each.time),
    )
    axes = _draw_panels(figure, series, positions.__getitem__)
    # The sign of VLF-EM means nothing without the direction of H.
    facing = {
        source_name(each): each.azimuth_deg
        for each in observations
        if each.element == "ts" and each.azimuth_deg
    }
    directions = ", ".join(f"{azimuth_deg:.0f}° for {name}" for name, azimuth_deg in facing.items())
    remark = textwrap.wrap(f"VLF-EM is Hz, downwards, over H towards {directions}", 90) if facing else []
    axes.set_xlabel("\n".join([along.label, *remark]))
    line = observations[0].line
    ends = [observations[int(at)].station for at in (along.positions.argmin(), along.positions.argmax())]
    figure.suptitle(f"{f'Line {line}' if line else 'Profile'}, stations {ends[0]} to {ends[1]}")


def _draw_panels(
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
                x, y, std = ([read(each) for each in shown] for read in (place, quantity.value, quantity.std))
                # The VLF-EM of different transmitters points different ways, so it forms no curve.
                joined = len({each.frequency_hz for each in shown if each.element == "ts"}) < 2
                handles[name] = draw_values(
                    axes, x, y, std, [each.is_trusted for each in shown], number, joined=joined
                )
        _frame(axes, quantity)
    add_legend(
        figure, handles, has_flagged=any(not each.is_trusted and quantities_in([each]) for each in everything)
    )
    return panels[-1]


def _frame(axes: Axes, quantity: Quantity) -> None:
    """Wide enough that noise does not look like structure."""
    low, high = axes.get_ylim()
    if quantity is RHO:
        middle = (low * high) ** 0.5
        axes.set_ylim(min(low, middle / 2), max(high, middle * 2))
    elif quantity is PHASE:
        axes.set_ylim(min(low, 0), max(high, 90))
        axes.set_yticks([tick for tick in range(-45, 136, 15) if min(low, 0) <= tick <= max(high, 90)])
        axes.axhline(45, color="0.6", linewidth=0.8, zorder=1)
    else:
        margin = 0.05 * max(-low, high)
        axes.set_ylim(min(low - margin, -5), max(high + margin, 5))
        axes.axhline(0, color="0.6", linewidth=0.8, zorder=1)
