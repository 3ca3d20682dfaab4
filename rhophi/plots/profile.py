"""Readings along one line."""

import textwrap

from matplotlib.figure import Figure

from rhophi.earth.lines import line_axis
from rhophi.interpret.places import with_places
from rhophi.interpret.source import ReadingSource
from rhophi.plots.common import readings
from rhophi.plots.common.panels import draw_panels

_MAX_FREQUENCIES = 8


def draw(figure: Figure, source: ReadingSource) -> None:
    observations = with_places(readings.worth_drawing(source))
    readings.require_one_line(observations)
    readings.require_few_frequencies(observations, _MAX_FREQUENCIES)
    along = line_axis(observations)
    positions = dict(zip(observations, along.positions.tolist(), strict=True))
    # A transmitter keeps its colour in all panels, unless a panel has two of its elements.
    kinds = {each.element: each.element[0] for each in observations}
    name_elements = len(set(kinds.values())) < len(kinds)
    series = readings.series_of(
        observations,
        lambda each: (
            f"{readings.source_name(each)} {each.element if name_elements else ''}".strip() or "readings"
        ),
        lambda each: (each.station, each.time),
    )
    axes = draw_panels(figure, series, positions.__getitem__)
    # The sign of VLF-EM means nothing without the direction of H.
    facing = {
        readings.source_name(each): each.azimuth_deg
        for each in observations
        if each.element == "ts" and each.azimuth_deg
    }
    directions = ", ".join(f"{azimuth_deg:.0f}° for {name}" for name, azimuth_deg in facing.items())
    remark = textwrap.wrap(f"VLF-EM is Hz, downwards, over H towards {directions}", 90) if facing else []
    axes.set_xlabel("\n".join([along.label, *remark]))
    line = observations[0].line
    ends = [observations[int(at)].station for at in (along.positions.argmin(), along.positions.argmax())]
    figure.suptitle(f"{f'Line {line}' if line else 'Profile'}, stations {ends[0]} to {ends[1]}")
