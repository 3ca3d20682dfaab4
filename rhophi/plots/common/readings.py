"""Which readings a plot shows, and what it reads from each."""

import logging
from collections.abc import Callable, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.observation import Observation
from rhophi.interpret.source import ReadingSource
from rhophi.plots.common.figure import PHASE_LABEL, RHO_LABEL, draw_values
from rhophi.survey.selection import shortened

_log = logging.getLogger(__name__)


class Quantity(NamedTuple):
    label: str
    value: Callable[[Observation], float | None]
    std: Callable[[Observation], float | None]

    def draw(
        self,
        axes: Axes,
        x: Sequence[float | None],
        readings: Sequence[Observation],
        series: int = 0,
        *,
        joined: bool,
    ) -> Line2D:
        values, stds = list(map(self.value, readings)), list(map(self.std, readings))
        return draw_values(axes, x, values, stds, [each.flags for each in readings], series, joined=joined)


def _percent(each: Observation, ratio: float | None) -> float | None:
    return 100 * ratio if each.is_tipper and ratio is not None else None


RHO = Quantity(RHO_LABEL, lambda each: each.rho_a, lambda each: each.rho_a_std)
PHASE = Quantity(
    PHASE_LABEL, lambda each: None if each.is_tipper else each.folded_phase_deg, lambda each: each.phase_std
)
IN_PHASE = Quantity("in-phase (%)", lambda it: _percent(it, it.re), lambda it: _percent(it, it.std))
QUADRATURE = Quantity("quadrature (%)", lambda it: _percent(it, it.im), IN_PHASE.std)


def quantities_in(observations: Sequence[Observation]) -> list[Quantity]:
    return [
        quantity
        for quantity in (RHO, PHASE, IN_PHASE, QUADRATURE)
        if any(quantity.value(each) is not None for each in observations)
    ]


def without_rejected(observations: Sequence[Observation]) -> list[Observation]:
    kept = [each for each in observations if Flag.REJECTED not in each.flags.split()]
    if not kept:
        raise RhophiError("nothing to draw: all these readings are rejected; see them with rhophi export")
    if len(kept) < len(observations):
        _log.info("%d rejected readings are left out", len(observations) - len(kept))
    return kept


def worth_drawing(source: ReadingSource) -> list[Observation]:
    """Without rejected readings, or a tensor or tipper where the transmitters' own zs or ts are there."""
    kept = without_rejected(source.selection.levelled(source.observations()))
    if not quantities_in(kept):
        raise RhophiError("nothing to draw: none of these readings has a value; see them with rhophi export")
    kept = [each for each in kept if each.element not in ("zxx", "zyy")] or kept
    for scalar, parts in (("zs", ("zxy", "zyx")), ("ts", ("tx", "ty"))):
        if own_hz := [each.frequency_hz or 0 for each in kept if each.element == scalar]:
            low_hz, high_hz = min(own_hz), max(own_hz)
            kept = [
                each
                for each in kept
                if each.element not in parts or not low_hz <= (each.frequency_hz or 0) <= high_hz
            ]
    return kept


def series_of(
    observations: Sequence[Observation],
    name: Callable[[Observation], str],
    place: Callable[[Observation], object],
) -> dict[str, list[Observation]]:
    """Grouped by name, and by method too where two methods measured at the same place in the plot."""
    methods: dict[object, set[str]] = {}
    for each in observations:
        methods.setdefault((name(each), place(each)), set()).add(each.method)
    rivals = any(len(each) > 1 for each in methods.values())
    series: dict[str, list[Observation]] = {}
    for each in observations:
        series.setdefault(f"{name(each)} {each.method}" if rivals else name(each), []).append(each)
    return series


def require_few(names: Sequence[str], limit: int, what: str, option: str) -> None:
    names = list(dict.fromkeys(names))
    if len(names) > limit:
        raise RhophiError(f"there are {len(names)} {what} ({shortened(names)}); choose one with {option}")


def require_one_line(observations: Sequence[Observation]) -> None:
    require_few([each.line or '""' for each in observations], 1, "lines", "--line")


def require_few_frequencies(observations: Sequence[Observation], limit: int) -> None:
    stated = sorted({each.frequency_hz for each in observations if each.frequency_hz})
    require_few([f"{each:g}" for each in stated], limit, "frequencies", "--frequency")


def require_one_profile(observations: Sequence[Observation]) -> None:
    require_one_line(observations)
    require_few_frequencies(observations, 1)
    require_few([each.method for each in observations], 1, "methods", "--method")


def one_element(observations: Sequence[Observation]) -> list[Observation]:
    """Colours can show only one: an impedance before a tipper."""
    elements = sorted({each.element for each in observations}, key=lambda name: (name[0] != "z", name))
    if len(elements) > 1:
        _log.info("drawing %s; --element chooses %s instead", elements[0], " or ".join(elements[1:]))
    return [each for each in observations if each.element == elements[0]]


def best_of_repeats(observations: Sequence[Observation]) -> list[Observation]:
    """One reading for each station and frequency: the last that is trusted, or else the last."""
    rivals: dict[object, set[str]] = {}
    best: dict[object, Observation] = {}
    for each in observations:
        key = (each.line, each.station, each.easting_m, each.northing_m, each.frequency_hz)
        rivals.setdefault((key, each.time), set()).add(each.method)
        if key not in best or each.is_trusted or not best[key].is_trusted:
            best[key] = each
    for methods in rivals.values():
        require_few(sorted(methods), 1, "methods", "--method")
    return list(best.values())


def source_name(each: Observation) -> str:
    """The transmitter and its frequency."""
    if not each.frequency_hz:
        return each.label
    hz = each.frequency_hz
    frequency = f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz:g} Hz"
    return frequency if not each.label or each.label[0].isdigit() else f"{each.label} {frequency}"
