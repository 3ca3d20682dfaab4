"""How far each kind of measurement has come: transmitters, a schedule, a sounding."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from rhophi.core.flags import MEANINGS, Flag
from rhophi.core.formatting import significant
from rhophi.core.tables.transmitters import ScheduleRow
from rhophi.dsp.quality.verdict.forecast import Forecast
from rhophi.dsp.quality.verdict.values import Value, labels_of
from rhophi.dsp.quality.verdict.wording import about, depth, named, precision

# What a transmitter that is off the air may carry beside no_signal, with nothing wrong on the station.
_OF_SILENCE = {Flag.NO_SIGNAL, Flag.LOST_LOCK, Flag.GAP, Flag.UNCALIBRATED, Flag.OUTSIDE_CALIBRATION}
# A band stops settling after 20 to 26 periods, and a frequency of a schedule after as many cycles, as
# measured on the built-in scenes.
_SETTLING_PERIODS = 23
_YOUNG_PERIODS = 4 * _SETTLING_PERIODS  # by then its error has halved again
_USUAL_STEP_S = 30.0  # of a schedule, until one of its steps has been timed
_OVERDUE_ROUNDS = 3
_REFERENCE_BANDS = 4  # half a decade, over which the natural signal changes little
_MAX_ROUGH_SHARE = 0.25  # of the bands: errors scatter, so a few near the end always miss the mark
_NEXT_DEPTH = 3.0  # the period that a sounding without min_hz is told about, over the one it has reached


@dataclass
class Progress:
    principal: list[Value]  # these must be good
    extras: list[Value] = field(default_factory=list)  # may be faint or missing, but not faulty
    pending: list[Value] = field(default_factory=list)  # these hold the station up
    headline: str = ""
    good: str = ""
    awaited: str = ""
    remark: str = ""
    overdue: str = ""  # what waiting should have brought by now
    wait_s: float | None = None
    reach_hz: float | None = None  # of a sounding
    heard: int | None = None
    listed: int | None = None
    is_half_heard: bool = False  # of a schedule


def of_transmitters(values: Sequence[Value], percent: float, forecast: Forecast) -> Progress:
    """One that is off the air is named, and holds the station up only if all are."""
    own, tensor = _scalars_and_tensor(values)
    heard = [each for each in own if not (Flag.NO_SIGNAL in each.flags and each.flags <= _OF_SILENCE)]
    progress = Progress(heard or own, tensor, listed=len(labels_of(own)))
    progress.heard = len(labels_of(each for each in heard if _is_heard(each)))
    silent = [each for each in own if heard and each not in heard]
    remarks = [f"Not heard, so probably off the air: {named(silent)}."] * bool(silent)
    if any(Flag.ILL_CONDITIONED in each.faults for each in tensor):
        remarks.append(f"No tensor. {MEANINGS[Flag.ILL_CONDITIONED].cause}")
    progress.remark, progress.good = " ".join(remarks), _good(heard, percent)
    _await_precision(progress, [each for each in heard if each.is_awaited(percent)], percent, forecast)
    return progress


def of_schedule(
    values: Sequence[Value], steps: Sequence[ScheduleRow], percent: float, forecast: Forecast
) -> Progress:
    """Every listed frequency must be heard. Its harmonics are a gift."""
    own, tensor = _scalars_and_tensor(values)
    listed = [each for each in own if not each.is_harmonic]
    progress = Progress(listed, tensor + [each for each in own if each.is_harmonic])
    progress.pending = [each for each in listed if each.is_awaited(percent)]
    progress.good = _good(listed, percent)
    unheard = [each for each in listed if not _is_heard(each)]
    progress.listed = len(labels_of(listed))
    progress.heard = progress.listed - len(labels_of(unheard))
    if progress.listed == 1:
        _await_precision(progress, progress.pending, percent, forecast)
        return progress
    progress.headline = f"{progress.heard} of {progress.listed} heard"
    progress.is_half_heard = bool(unheard)
    if not (settling := [each for each in progress.pending if each.is_settling]):
        if progress.pending:
            progress.awaited = _rough(progress.pending, percent)
            progress.wait_s = forecast.wait_s(progress.pending, percent)
        return progress

    progress.awaited = f"Still to come: {named(settling)}."
    step_s, now_s = _step_s(steps), forecast.measured_s

    def length_s(turns: Sequence[Value]) -> float:
        frequencies_hz = {each.frequency_hz for each in turns}
        return sum(max(step_s or _USUAL_STEP_S, _SETTLING_PERIODS / each) for each in frequencies_hz)

    if unheard and now_s > _OVERDUE_ROUNDS * length_s(listed):
        progress.overdue = (
            f"The schedule should have brought {named(unheard)} by now. "
            "Check that the transmitter is on, and that the site file lists what it sends."
        )
    elif step_s is not None:
        awaited_hz = {each.frequency_hz for each in settling}
        since_s = max((each.end_s for each in steps if each.frequency_hz not in awaited_hz), default=0)
        progress.wait_s = max(length_s(settling) - (now_s - since_s), length_s(settling) / 4)
    return progress


def of_sounding(
    curve: Sequence[Value], percent: float, forecast: Forecast, *, has_min_hz: bool, has_target: bool
) -> Progress:
    """Without min_hz the curve grows for as long as one waits, so its last bands hold nothing up."""
    ordered = sorted(curve, key=lambda each: -each.frequency_hz)
    bands = [list(band) for _, band in itertools.groupby(ordered, key=lambda each: each.frequency_hz)]
    is_usable = [all(each.is_within(percent) for each in band) for band in bands]
    # A band counts as the curve's end only with one of the two above it: alone it may be luck.
    ends = [
        n for n, usable in enumerate(is_usable) if usable and (n == 0 or any(is_usable[max(n - 2, 0) : n]))
    ]
    young_hz = min(
        _YOUNG_PERIODS / max(forecast.measured_s, 1e-9), bands[ends[-1]][0].frequency_hz if ends else math.inf
    )
    ordered = [each.as_young() if each.frequency_hz < young_hz else each for each in ordered]
    progress, awaited = Progress(ordered), [each for each in ordered if each.is_awaited(percent)]
    if not ends:
        _await_bands(progress, awaited if has_min_hz else awaited[:1], percent, forecast)
        return progress

    reach_hz = progress.reach_hz = bands[ends[-1]][0].frequency_hz
    count, span = sum(is_usable[: ends[-1] + 1]), ends[-1] + 1
    word = "usable" if any(each.flags for each in ordered if each.is_within(percent)) else "good"
    progress.headline = f"down to {depth(reach_hz)}"
    where = "all its bands" if count == span else f"{count} of its {span} bands"
    progress.good = f"Down to {depth(reach_hz)} the curve is {word}, to {percent:g} %, in {where}."
    holes = [each for each in awaited if each.frequency_hz > reach_hz]
    holes_count = has_target or len(labels_of(holes)) > _MAX_ROUGH_SHARE * span
    _await_bands(progress, awaited if has_min_hz else holes if holes_count else [], percent, forecast)
    if not has_min_hz and not progress.pending:
        next_hz = float(significant(reach_hz / _NEXT_DEPTH, 1))
        next_hz = next_hz if next_hz > 1 else 1 / float(significant(_NEXT_DEPTH / reach_hz, 1))
        wait_s = _band_wait_s(next_hz, ordered, percent, forecast.measured_s)
        progress.awaited = f"Down to {depth(next_hz)} would take {about(wait_s)} more."
        progress.remark = "The site file asks for no longest period (min_hz)."
    return progress


def _scalars_and_tensor(values: Sequence[Value]) -> tuple[list[Value], list[Value]]:
    """Where there is `zs`, it is the measurement, and the other elements follow from it."""
    scalars = [each for each in values if each.element == "zs"]
    return (scalars, [each for each in values if each.element != "zs"]) if scalars else (list(values), [])


def _is_heard(value: Value) -> bool:
    return Flag.NO_SIGNAL not in value.flags and (value.percent is not None or not value.is_settling)


def _good(values: Sequence[Value], percent: float) -> str:
    good = [each for each in values if not each.flags and each.is_within(percent)]
    return f"Good{' to ' * bool(precision(good))}{precision(good)}: {named(good)}." if good else ""


def _rough(values: Sequence[Value], percent: float) -> str:
    if any(each.is_settling for each in values):
        return f"Settling: {named(values)}."
    return f"At {precision(values)}, not yet {percent:g} %: {named(values)}."


def _await_precision(progress: Progress, pending: list[Value], percent: float, forecast: Forecast) -> None:
    progress.pending = pending
    if pending:
        progress.awaited, progress.wait_s = _rough(pending, percent), forecast.wait_s(pending, percent)
        _note_stalled(progress, percent, forecast)


def _note_stalled(progress: Progress, percent: float, forecast: Forecast) -> None:
    if stalled := forecast.stalled(progress.pending):
        progress.wait_s = None
        progress.overdue = (
            f"The error of {named(stalled)} has stopped falling at {precision(stalled)}. "
            f"Waiting will not bring {percent:g} %: look for new noise, or accept it."
        )


def _await_bands(progress: Progress, pending: list[Value], percent: float, forecast: Forecast) -> None:
    progress.pending, now_s = pending, forecast.measured_s
    if not pending:
        return
    waits_s = [forecast.wait_s([each for each in pending if not each.is_settling], percent) or 0]
    if pending[-1].is_settling:
        waits_s.append(_band_wait_s(pending[-1].frequency_hz, progress.principal, percent, now_s))
    count = len(labels_of(pending))
    progress.wait_s = max(waits_s)
    bands = f"{count} band{'s' * (count > 1)}, down to {depth(pending[-1].frequency_hz)}"
    progress.awaited = f"Not yet within {percent:g} %: {bands}."
    _note_stalled(progress, percent, forecast)


def _band_wait_s(frequency_hz: float, curve: Sequence[Value], percent: float, now_s: float) -> float:
    """A band's variance goes as 1 / (its periods so far), with the factor of the last bands that settled."""
    worst: dict[float, float] = {}
    for each in curve:
        if each.percent is not None and each.flags <= {Flag.GAP}:
            worst[each.frequency_hz] = max(each.percent, worst.get(each.frequency_hz, 0))
    needed = [now_s * at_hz * (worst[at_hz] / percent) ** 2 for at_hz in sorted(worst)[:_REFERENCE_BANDS]]
    periods = max(statistics.median(needed or [0]), _SETTLING_PERIODS)
    return max(periods / frequency_hz - now_s, now_s / 4)


def _step_s(steps: Sequence[ScheduleRow]) -> float | None:
    """The shortest whole step. The visit may have begun inside the first, and the last may not be over."""
    lengths_s = [after.start_s - step.start_s for step, after in itertools.pairwise(steps)]
    return min(lengths_s[1:] or lengths_s, default=None)
