"""From a visit's reports and problems to its verdict. docs/verdict.md states the rules."""

from collections.abc import Iterable, Sequence

from rhophi.core.flags import CAUTIONS, MEANINGS, Flag, flag_text
from rhophi.core.problem import Problem
from rhophi.core.report import Report
from rhophi.core.site import Site
from rhophi.core.tables.transmitters import CarrierRow, ScheduleRow
from rhophi.core.tables.verdict import VerdictRow
from rhophi.dsp.quality.verdict.faults import Fault, flag_faults, problem_fault, with_repeats_judged
from rhophi.dsp.quality.verdict.forecast import Forecast
from rhophi.dsp.quality.verdict.progress import Progress, of_schedule, of_sounding, of_transmitters
from rhophi.dsp.quality.verdict.values import Value, telluric_values_of, values_of
from rhophi.dsp.quality.verdict.wording import about

ROUGH_PERCENT = 10.0  # of rho_a, for a site file without a target
UNJUDGED = VerdictRow(
    "bad",
    "No verdict",
    "Judge by the readings' own flags.",
    wrong=f"{MEANINGS[Flag.PROCESSING_FAULT].title} in the verdict. {MEANINGS[Flag.PROCESSING_FAULT].cure}",
    flags=str(Flag.PROCESSING_FAULT),
)

_MIN_LENGTH_FOR_TARGET_S = 3.0  # an error bar from fewer frames can be small by luck
# An error bar from 12 jackknife blocks is itself uncertain by a fifth, so the last samples of a visit that
# has stopped at its target may lift it that far.
_ENDED_ALLOWANCE = 1.2
# These say that a signal is weak or its band is taken, and nothing about the station.
_UNMEASURABLE = frozenset({Flag.NO_SIGNAL, Flag.INTERFERENCE, Flag.ILL_CONDITIONED, Flag.TIMING})
_EXCUSED_IN_EXTRAS = _UNMEASURABLE | {Flag.LOW_COHERENCE, Flag.LOST_LOCK}
_OF_THE_RIG = frozenset({Flag.PROCESSING_FAULT, Flag.DEAD_CHANNEL, Flag.CLIPPED, Flag.MISWIRED})
_OF_THE_ZONE = frozenset({Flag.NEAR_FIELD, Flag.TRANSITION_FIELD})
_HANDED_OVER = ("remote", "natural")  # the Fourier curves; the other methods serve to check them


class StationJudge:
    """For one visit."""

    def __init__(self, site: Site) -> None:
        self._site, self._target, self._forecast = site, site.station.target_percent, Forecast()
        # As of the last verdict: flags alone keep the target away, and more time will not change that.
        self.waits_in_vain = False

    def verdict(
        self, reports: Sequence[Report], problems: Sequence[Problem | str], measured_s: float, *, ended: bool
    ) -> VerdictRow:
        """`reports` holds each estimator's latest. Problems that are only text are not the rig's."""
        percent = self._target or ROUGH_PERCENT
        parts = self._parts(reports, percent, measured_s)
        principal = [each for part in parts for each in part.principal]
        extras = [each for part in parts for each in part.extras]
        counted = principal + [each._replace(flags=flags) for each in extras if (flags := _unexcused(each))]
        allowance = _ENDED_ALLOWANCE if ended else 1
        waiting = [
            part for part in parts if any(each.is_awaited(allowance * percent) for each in part.pending)
        ]
        faults = [
            *flag_faults(counted, of_wires=self._site.wires is not None),
            *map(problem_fault, problems),
            *(Fault("Overdue", part.overdue, part.overdue) for part in waiting if part.overdue),
        ]
        faults.sort(key=lambda fault: fault.flag in CAUTIONS)
        waits_s = [part.wait_s for part in waiting if part.wait_s is not None]
        wait_s = max(waits_s) if waits_s and len(waits_s) == len(waiting) else None
        lead = next((part for part in [*waiting, *parts] if part.headline), Progress([]))

        if faults:
            level, headline, advice = _on_faults(faults, principal, lead)
        elif waiting or not principal:
            level, headline, advice = _on_waiting(lead, wait_s, has_values=bool(principal), ended=ended)
        else:
            level, headline = (
                "good",
                f"Good {lead.headline}" if lead.reach_hz else f"Good; {lead.headline}".rstrip("; "),
            )
            is_open = any(part.awaited and not part.pending for part in parts)
            advice = (
                "Move on." if ended else "Stop when that is deep enough." if is_open else "Stop, then move."
            )
        wanted = _wanted(principal, extras)
        may_stop = (
            bool(self._target and wanted)
            and measured_s >= _MIN_LENGTH_FOR_TARGET_S
            and not any(part.is_half_heard for part in parts)
        )
        rough = [each for each in wanted if not each.is_precise(allowance * percent)]
        meets_target = may_stop and not rough and not any(map(self._forbids_target, counted))
        # A flagged harmonic is not worth waiting for.
        unfinished = [each for each in rough if not (each.is_harmonic and each.faults - {Flag.GAP})]
        self.waits_in_vain = (
            may_stop and not meets_target and all(map(self._forecast.is_at_floor, unfinished))
        )
        counts = [(part.heard or 0, part.listed) for part in parts if part.listed]
        reaches_hz = [part.reach_hz for part in parts if part.reach_hz]
        verdict = VerdictRow(
            level,
            headline,
            advice,
            good=_joined(part.good for part in parts),
            awaited=_joined(part.awaited for part in (waiting if ended else parts))
            + (f" That takes {about(wait_s)} more." if wait_s is not None and (faults or ended) else ""),
            wrong=_joined(fault.text for fault in faults),
            remarks=_joined(part.remark for part in parts),
            wait_s=wait_s,
            longest_period_s=1 / min(reaches_hz) if reaches_hz else None,
            heard=sum(heard for heard, _ in counts) if counts else None,
            listed=sum(listed for _, listed in counts) if counts else None,
            meets_target=meets_target,
            flags=flag_text(fault.flag for fault in faults if fault.flag),
        )
        return with_repeats_judged(verdict, reports)

    def _parts(self, reports: Sequence[Report], percent: float, measured_s: float) -> list[Progress]:
        found = [(report, values) for report in reports if (values := values_of(report))]
        tellurics = [each for report in reports for each in telluric_values_of(report)]
        self._forecast.note(measured_s, [*tellurics, *(each for _, values in found for each in values)])
        parts, curves = [], []
        for report, values in found:
            if ScheduleRow in report.typed_rows:
                parts.append(of_schedule(values, report.rows(ScheduleRow), percent, self._forecast))
            elif CarrierRow in report.typed_rows:
                parts.append(of_transmitters(values, percent, self._forecast))
            else:
                curves += values
        if curve := _best_curve(curves, percent) or tellurics:
            has_min_hz = self._site.natural is not None and self._site.natural.min_hz is not None
            part = of_sounding(
                curve, percent, self._forecast, has_min_hz=has_min_hz, has_target=self._target is not None
            )
            chosen = set(curve)
            # A doubt about a local curve that is not handed over is no doubt about the station.
            part.extras = [
                each if each.source == "remote" else each._replace(flags=each.flags - CAUTIONS)
                for each in curves + tellurics
                if each not in chosen
            ]
            if not curves:
                part.remark = f"This site has no coils, so the curve is W or T, not ρa. {part.remark}".strip()
            parts.append(part)
        return parts

    def _forbids_target(self, value: Value) -> bool:
        """With the source's geometry, a value from near it is what the correction needs."""
        corrected = _OF_THE_ZONE if self._site.controlled_source else frozenset()
        return not value.faults <= CAUTIONS | corrected


def _wanted(principal: list[Value], extras: list[Value]) -> list[Value]:
    """What the target is for: every `zs` that can be measured, or without those every `zxy` and `zyx`."""
    measurable = principal + [each for each in extras if each.faults.isdisjoint(_UNMEASURABLE)]
    return [each for each in measurable if each.element == "zs"] or [
        each for each in measurable if each.element in ("zxy", "zyx")
    ]


def _unexcused(extra: Value) -> frozenset[Flag]:
    """Of a faint harmonic or a missing tensor, only what it says about the rig counts."""
    return extra.faults if extra.faults.isdisjoint(_EXCUSED_IN_EXTRAS) else extra.faults & _OF_THE_RIG


def _best_curve(values: Sequence[Value], percent: float) -> list[Value]:
    """In each band the remote reference's value or the local one, whichever is usable."""
    best: dict[tuple[float, str], Value] = {}
    for each in sorted(
        [each for each in values if each.source in _HANDED_OVER],
        key=lambda each: (not each.is_within(percent), each.is_spoilt, _HANDED_OVER.index(each.source)),
    ):
        best.setdefault((each.frequency_hz, each.element), each)
    return list(best.values() or values)


def _on_faults(faults: Sequence[Fault], principal: Sequence[Value], lead: Progress) -> tuple[str, str, str]:
    """Bad once more is spoilt than usable."""
    spoilt = sum(each.is_spoilt for each in principal)
    first = faults[0]
    if first.flag == Flag.NO_SIGNAL and lead.reach_hz:  # a curve proves the cables; this is a dead band
        first = next((each for each in faults[1:] if each.flag not in CAUTIONS), first)
    if spoilt > sum(each.flags <= CAUTIONS for each in principal):
        return "bad", first.title, first.cure
    if not lead.headline:
        return "doubtful", first.title, first.cure
    so_far = f"usable {lead.headline}" if lead.reach_hz else lead.headline
    return "doubtful", f"{first.title}; {so_far}", first.cure


def _on_waiting(
    lead: Progress, wait_s: float | None, *, has_values: bool, ended: bool
) -> tuple[str, str, str]:
    so_far = f"good {lead.headline}" if lead.reach_hz else lead.headline
    if ended:
        title = "Stopped too soon" if has_values else "No reading"
        return "doubtful", f"{title}; {so_far}" if so_far else title, "Repeat, and wait longer."
    headline = f"So far {so_far}" if lead.reach_hz else so_far or "Settling"
    return "waiting", headline, "Keep still and wait." if wait_s is None else f"Wait {about(wait_s)}."


def _joined(sentences: Iterable[str]) -> str:
    return " ".join(filter(None, sentences))
