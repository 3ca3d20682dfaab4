"""What is wrong at a station, each fault with its cause and cure."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rhophi.core.flags import CAUTIONS, MEANINGS, Flag, flag_text, with_flags
from rhophi.core.problem import Problem
from rhophi.core.report import Report
from rhophi.core.tables.readings import RepeatRow
from rhophi.core.tables.verdict import VerdictRow
from rhophi.dsp.quality.verdict.values import Value, values_of
from rhophi.dsp.quality.verdict.wording import named

_WIRE_CURES = {
    Flag.NO_SIGNAL: "Check the wires, the electrodes and the transmitter's frequency.",
    Flag.LOST_LOCK: "The transmitter is off its listed frequency. Correct the site file.",
    Flag.INTERFERENCE: "Mains hum lies on this frequency. Use another.",
    Flag.LOW_COHERENCE: "Raise the current, or wait.",
    Flag.MISWIRED: "The resistivity is negative. Swap M and N, or correct the layout, then repeat.",
    Flag.NO_GEOMETRY: "Give this station its layout in the site file.",
}


class Fault(NamedTuple):
    title: str
    text: str  # with the cure
    cure: str
    flag: Flag | None = None


def flag_faults(values: Sequence[Value], *, of_wires: bool) -> Iterator[Fault]:
    """The gravest first. A spoilt value's cautions are left out, since it is not handed over anyway."""
    by_flag: dict[Flag, list[Value]] = {}
    for each in values:
        for flag in each.faults - CAUTIONS or each.faults:
            by_flag.setdefault(flag, []).append(each)
    for flag in map(Flag, flag_text(by_flag).split()):
        _, title, cause, cure = MEANINGS[flag]
        if of_wires and flag in _WIRE_CURES:  # the usual words speak of E and H
            cause, cure = "", _WIRE_CURES[flag]
        fate = "in doubt but handed over" if flag in CAUTIONS else "spoilt"
        text = " ".join(filter(None, [f"{title} ({named(by_flag[flag])}; {fate}).", cause, cure]))
        yield Fault(title, text, cure, flag)


def problem_fault(problem: Problem | str) -> Fault:
    """A problem's own sentence holds its cure. One that is only text is not the rig's."""
    title, text = (
        ("Needs attention", problem) if isinstance(problem, str) else ("Check the rig", problem.text)
    )
    sentence = text.removesuffix(".") + "."
    return Fault(title, sentence, sentence)


def with_repeats_judged(verdict: VerdictRow, reports: Sequence[Report]) -> VerdictRow:
    """A step of its own, since a reprocessing learns of the earlier visit only after the rest."""
    differing = [
        value
        for report in reports
        if (odd := {(row.frequency_hz, row.element) for row in report.rows(RepeatRow) if not row.agrees})
        for value in values_of(report)
        if (value.frequency_hz, value.element) in odd and value.flags <= CAUTIONS
    ]
    if not differing:
        return verdict
    cure = "Check the layout, repeat, and reject the odd one out."
    text = f"The earlier visit read otherwise ({named(differing)}). {cure}"
    return _with_fault(verdict, Fault("Repeat differs", text, cure))


def with_differing_parts(verdict: VerdictRow) -> VerdictRow:
    """For a run whose curve has since been joined with another that reads otherwise."""
    if Flag.PARTS_DIFFER in verdict.flags:
        return verdict
    _, title, cause, cure = MEANINGS[Flag.PARTS_DIFFER]
    verdict = verdict._replace(good="", flags=with_flags(verdict.flags, [Flag.PARTS_DIFFER]))
    return _with_fault(verdict, Fault(title, f"{cause} {cure}", cure))


def with_later_problems(verdict: VerdictRow, problems: Sequence[str]) -> VerdictRow:
    """Such as a disk that refuses a visit's last readings, after its verdict was made."""
    for problem in problems:
        if problem not in verdict.wrong:
            verdict = _with_fault(verdict, problem_fault(problem))
    return verdict


def _with_fault(verdict: VerdictRow, fault: Fault) -> VerdictRow:
    if verdict.level in ("good", "waiting"):
        verdict = verdict._replace(level="doubtful", headline=fault.title, advice=fault.cure)
    return verdict._replace(wrong=f"{verdict.wrong} {fault.text}".strip())
