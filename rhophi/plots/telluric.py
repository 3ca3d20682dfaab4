"""A telluric site's tensors against frequency: T, W, and M if it has coils."""

from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.interpret.source import ReadingSource, is_survey
from rhophi.plots.common.figure import FREQUENCY_LABEL, PHASE_LABEL, add_legend, draw_values
from rhophi.plots.common.limits import widen
from rhophi.plots.common.readings import require_few
from rhophi.survey.results import SurveyResults

_TABLE = "telluric"


class _Tensor(NamedTuple):
    title: str
    elements: tuple[str, str]  # those that layered ground has
    size: tuple[str, str, str]  # the columns of the value and its error, and their label
    usual_phase_deg: float


_TENSORS = {
    "t": _Tensor("T: E here over E at the base", ("txx", "tyy"), ("magnitude", "std", "|T|"), 0),
    "w": _Tensor(
        "W, not Z: E here over H at the base", ("wxy", "wyx"), ("rho_w", "rho_w_std", "|W|²/ωμ₀ (Ω·m)"), 45
    ),
    "m": _Tensor("M: H here over H at the base", ("mxx", "myy"), ("magnitude", "std", "|M|"), 0),
}


def draw(figure: Figure, source: ReadingSource) -> None:
    rows = _rows_of(source)
    require_few([row["station"] for row in rows], 1, "stations", "--station")
    tensors = {
        letter: own for letter in _TENSORS if (own := [it for it in rows if it["element"][0] == letter])
    }
    figure.set_size_inches(max(8, 4.5 * len(tensors)), 6.5)
    panels = figure.subplots(2, len(tensors), sharex=True, squeeze=False)
    handles: dict[str, Line2D] = {}
    for (letter, own), (size, phase) in zip(tensors.items(), panels.T, strict=True):
        handles |= _draw_tensor(size, phase, _TENSORS[letter], own, len(handles))
    panels[0, 0].invert_xaxis()  # so that depth grows to the right
    add_legend(figure, handles, (row["flags"] for row in rows))
    figure.suptitle(
        f"Station {rows[0]['station']}, base {', '.join(dict.fromkeys(it['base'] for it in rows))}"
    )


def _rows_of(source: ReadingSource) -> list[Any]:
    rows: list[Any] = []
    for path in source.paths:
        if not is_survey(path):
            raise RhophiError(f"{path} is no survey; T and W are drawn from a survey's folder")
        with SurveyResults(path, source.selection.revision) as survey:
            rows += survey.placed_rows(_TABLE)
    if not rows:
        raise RhophiError(
            "there are no T or W here; give a survey that was measured or processed with --remote"
        )
    principal = [name for tensor in _TENSORS.values() for name in tensor.elements]
    chosen: list[Any] = list(source.selection.of_rows(rows))
    shown = [
        row
        for row in chosen
        if (source.selection.element or row["element"] in principal)
        and (source.selection.methods or row["method"] == "direct")
        and row["magnitude"]
        and Flag.REJECTED not in row["flags"].split()
    ]
    if not shown:
        raise RhophiError(f"nothing to draw: all is rejected or empty; see rhophi export --table {_TABLE}")
    return shown


def _draw_tensor(size: Axes, phase: Axes, tensor: _Tensor, rows: list[Any], first: int) -> dict[str, Line2D]:
    """`first` is the number of its first series."""
    value, std, label = tensor.size
    size.set(title=tensor.title, xscale="log", yscale="log", ylabel=label)
    phase.set(xlabel=FREQUENCY_LABEL, ylabel=PHASE_LABEL)
    series: dict[str, list[Any]] = {}
    for row in rows:
        name = row["element"] + ", phase + 180°" * (row["element"] == "wyx")
        series.setdefault(name if row["method"] == "direct" else f"{name}, {row['method']}", []).append(row)
    handles = {}
    for number, (name, own) in enumerate(series.items(), first):
        cells = {key: [row[key] for row in own] for key in own[0]}
        frequency_hz, flags = cells["frequency_hz"], cells["flags"]
        turn_deg = 180 * (own[0]["element"] == "wyx")
        phases_deg = [None if it is None else (it + turn_deg + 180) % 360 - 180 for it in cells["phase_deg"]]
        handles[name] = draw_values(size, frequency_hz, cells[value], cells[std], flags, number)
        draw_values(phase, frequency_hz, phases_deg, cells["phase_std"], flags, number)
    widen(size, 2)
    phase.axhline(tensor.usual_phase_deg, color="0.6", linewidth=0.8, zorder=1)
    widen(phase, 15)
    return handles
