"""One station's readings against frequency."""

from matplotlib.figure import Figure

from rhophi.formats.observations.axes import describe_axes
from rhophi.interpret.source import ReadingSource, require_frequency
from rhophi.plots.common import readings
from rhophi.plots.common.figure import FREQUENCY_LABEL
from rhophi.plots.common.panels import draw_panels

_MAX_STATIONS = 4


def draw(figure: Figure, source: ReadingSource) -> None:
    observations = readings.worth_drawing(source)
    require_frequency(observations)
    stations = list(dict.fromkeys(each.station for each in observations))
    readings.require_few(stations, _MAX_STATIONS, "stations", "--station")
    if len({(each.line, each.station) for each in observations}) > len(stations):
        readings.require_one_line(observations)
    series = readings.series_of(
        observations,
        lambda each: f"{each.station} {each.element}" if len(stations) > 1 else each.element,
        lambda each: (each.frequency_hz, each.time),
    )
    axes = draw_panels(figure, series, lambda each: each.frequency_hz)
    axes.set(xscale="log", xlabel=FREQUENCY_LABEL)
    axes.invert_xaxis()  # so that depth grows to the right
    figure.suptitle(
        "; ".join(filter(None, [f"Sounding at {', '.join(stations)}", describe_axes(observations)]))
    )
