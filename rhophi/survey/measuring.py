"""Blocks through the pipeline of their visit, and its reports to whoever stores or publishes them."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, TypeAlias

from rhophi.core.failures import Failures
from rhophi.core.flags import Flag
from rhophi.core.layout import Layout, laid_out
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.stream import LATE_FAULTS_REACH_S, Block, StreamInfo, Visit, shifted_time
from rhophi.core.tables.verdict import VERDICT_TABLE, VerdictRow
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.verdict.judge import UNJUDGED, StationJudge
from rhophi.dsp.remote.sites import SiteStream
from rhophi.survey.derived.registry import with_derived_tables
from rhophi.survey.link import PAIRED_ESTIMATOR, PAIRING, Link
from rhophi.survey.visit_state import KnownVisit, OpenVisit, Snapshot, VisitClock

if TYPE_CHECKING:
    from rhophi.survey.store import Store  # a batch run may never need SQLite, which is slow to import

Delivery: TypeAlias = Callable[[Visit, Report, bool], None]  # the last is true for a visit's final report

logger = logging.getLogger(__name__)


class Measuring:
    """One stream, visit by visit. Whatever fails is named in `failures`, and the rest goes on."""

    def __init__(
        self,
        setup: Setup,
        info: StreamInfo,
        store: "Store | None",
        failures: Failures,
        *,
        deliver: Delivery | None = None,
        link: Link | None = None,
        keep_spectra: bool = False,
        other_problems: Callable[[], list[str]] = list,
        as_marked: Callable[[Visit], tuple[Visit, Layout]] = lambda visit: (visit, {}),
    ) -> None:
        """Without `deliver`, reports go to the store.

        `other_problems` are those that the verdict cannot see from here, such as the recorder's.
        `as_marked` gives a visit with the name that it has by now, and its layout.
        """
        self._other_problems, self._as_marked = other_problems, as_marked
        self._setup, self._info, self._store, self._failures, self._link = setup, info, store, failures, link
        self._hand_over = deliver or (store.add_report if store else None)
        self._keep_spectra = keep_spectra  # in `final_reports`, where they take megabytes for each station
        self._current: OpenVisit | None = None
        self._awaiting_link: dict[Visit, OpenVisit] = {}
        self._recent: list[KnownVisit] = []  # the ended visits that a late finding could still reach
        self._late_problem: str | None = None
        self._timed_info = info
        self._clocks: dict[Visit, VisitClock] = {}
        self._corrected_offsets_s: dict[Visit, float] = {}  # they overrule those that blocks carry
        self._ended_problems: list[str] = []
        self.visit: Visit | None = None
        self.last_block: Block | None = None
        self.visit_s = self.gap_s = 0.0
        self.gap_count = 0
        self.last_gap = ""
        self.final_reports: list[tuple[Visit, Report]] = []
        self.verdicts: dict[Visit, Report] = {}  # each visit's latest
        if link is not None:
            link.check_suits(SiteStream(setup, info, ""))

    @property
    def time(self) -> str:
        return self._timed_info.time_text(self.last_block.end_index if self.last_block else 0)

    @property
    def waits_in_vain(self) -> bool:
        """Flags keep the visit under way from its target, and more time will not change that."""
        return self._current is not None and self._current.judge.waits_in_vain

    def verdict_on(self, visit: Visit | None) -> VerdictRow | None:
        return self.verdicts[visit].rows(VerdictRow)[0] if visit in self.verdicts else None

    def renew_verdict(self) -> None:
        """On the visit under way. It is handed over only if it has changed."""
        if self._current is not None:
            self._take_stock(self._current)
            self._judge(self._current, ended=False)

    def problems(self) -> list[str]:
        """With the rig, in this visit or else the last."""
        own = (
            [each.text for each in self._current.pipeline.problems()]
            if self._current
            else self._ended_problems
        )
        return [*own, self._late_problem] if self._late_problem else own

    def feed(self, block: Block) -> None:
        last, self.last_block = self.last_block, block
        if block.visit != self.visit:
            self.end_visit()
            self.visit = block.visit
            if block.visit is not None:
                self._begin_visit(block.visit, block.start_index)
        elif block.visit is not None and last is not None:
            self._go_on(block.visit, last.end_index, block.start_index)
        if block.fault in LATE_FAULTS_REACH_S and (last is None or last.fault != block.fault):
            self._tell_earlier_visits(block)
        if self._current is None:
            return
        self._current.pipeline.feed(block)
        if self._link is not None:
            linked = replace(block, start_index=block.start_index + self._current.link_shift)
            self._failures.attempt(PAIRING, self._link.feed, linked)
        self.visit_s += block.length / self._info.sample_rate_hz
        self._current.end_index = block.end_index

    def snapshot(self) -> Snapshot | None:
        """Of the visit under way, which has taken up its earlier samples. Its results are handed over."""
        if (own := self._current) is None:
            return None
        self.deliver_paired(fresh=True)
        reports = self._timed(own, own.pipeline.final_reports())
        for report in reports:
            self._deliver(own, report, final=False)
        reports += filter(None, [own.latest.get(PAIRED_ESTIMATOR)])
        self.renew_verdict()
        clock, problems = self._clocks[own.visit], own.pipeline.problems()
        clock.resumed_at, clock.resumed_index = self.time, own.end_index
        return Snapshot(
            reports, own.end_index, self.time, self.visit_s, problems, own.setup, own.visit.station
        )

    def start_over(self, visit: Visit) -> range | None:
        """Forgets this visit if it is the latest, and returns the indexes of the samples to feed again."""
        own = self._current or (self._recent[-1] if self._recent else None)
        if own is None or own.visit != visit:
            return None
        self._recent = [each for each in self._recent if each.visit != visit]
        self.final_reports = [(at, each) for at, each in self.final_reports if at != visit]
        self._current = self.visit = None
        return range(own.start_index, own.end_index)

    def correct_clock(self, visit: Visit) -> None:
        """To the offset that `visit` has, also in what has been handed over."""
        self._corrected_offsets_s[visit] = visit.clock_offset_s
        if (clock := self._clocks.get(visit)) is None or not (by_s := visit.clock_offset_s - clock.offset_s):
            return
        if self._store is not None:
            self._store.shift_times(visit, by_s, clock.resumed_at)
        self._retime(visit, is_resumed=clock.resumed_at is not None)
        self.final_reports = [(at, each.shifted(by_s * (at == visit))) for at, each in self.final_reports]
        if visit in self.verdicts:
            self.verdicts[visit] = self.verdicts[visit].shifted(by_s)
        for own in [*self._recent, *filter(None, [self._current])]:
            if own.visit == visit:
                own.time = own.time and shifted_time(own.time, by_s)
                own.latest |= {name: each.shifted(by_s) for name, each in own.latest.items()}

    def end_visit(self, back_at: Snapshot | None = None) -> None:
        """With a snapshot, what has been fed since then was no part of the visit."""
        ended, self._current, self.visit = self._current, None, None
        if ended is None:
            return
        for report in back_at.reports if back_at else self._timed(ended, ended.pipeline.final_reports()):
            self._deliver(ended, report, final=True)
        problems = back_at.problems if back_at else ended.pipeline.problems()
        self._ended_problems = [problem.text for problem in problems]
        for text in self._ended_problems:
            logger.warning("station %s: %s", ended.visit.station, text)
        self._take_stock(ended)
        if back_at is not None:
            _, ended.end_index, ended.time, ended.measured_s, *_ = back_at
            ended.problems = list(problems)
            self._awaiting_link.pop(ended.visit, None)
            if self._store is not None:
                self._store.forget_gaps(ended.visit, since=back_at.time)
        self._judge(ended, ended=True)
        since = ended.end_index - max(LATE_FAULTS_REACH_S.values()) * self._info.sample_rate_hz
        self._recent = [*(each for each in self._recent if each.end_index > since), ended.without_pipeline()]
        if self._link is not None:
            self._failures.attempt(PAIRING, self._link.end)

    def deliver_news(self) -> bool:
        """The reports that have something new. True if there were any."""
        if self._current is None:
            return False
        reports = self._timed(self._current, self._current.pipeline.fresh_reports())
        for report in reports:
            self._deliver(self._current, report, final=False)
        if reports:
            self.renew_verdict()
        return bool(reports)

    def deliver_paired(self, *, fresh: bool = False, wait: bool = False) -> None:
        """The link's results. A visit's last may come after the next visit has begun."""
        paired = self._link and self._failures.attempt(PAIRING, self._link.results, fresh=fresh, wait=wait)
        for visit, results, final in paired or ():
            own = self._awaiting_link.pop(visit, None) if final else self._awaiting_link.get(visit)
            if own and results and (report := own.pipeline.report(PAIRED_ESTIMATOR, results)):
                self._deliver(own, *self._timed(own, [report]), final=final)
            elif own and final:
                own.problems.append("nothing was paired with the remote site; check the link and both clocks")
            if own is self._current:
                self.renew_verdict()
            elif own:
                self._judge(own, ended=True)

    def _begin_visit(self, visit: Visit, start_index: int) -> None:
        named, layout = self._as_marked(visit)
        self._failures.begin_station(named.station)
        clock = self._clocks.setdefault(visit, VisitClock(0.0))  # it is known if the visit starts over
        clock.offset_s, clock.shift_s = self._offset_s(visit, start_index), 0.0
        visit = replace(visit, station=named.station, clock_offset_s=clock.offset_s)
        self._timed_info, self.visit_s = visit.timed(self._info), 0.0
        if self._store is not None:
            self._store.begin_visit(visit, self._timed_info.time_text(start_index), layout)
        setup = laid_out(self._setup, layout)
        monitored = self._keep_spectra or self._hand_over is not None
        pipeline = Pipeline(
            setup, self._timed_info, visit.station, monitored=monitored, failures=self._failures
        )
        self._current = OpenVisit(
            visit, StationJudge(self._setup.site), start_index=start_index, pipeline=pipeline, setup=setup
        )
        if self._link is not None:
            self._begin_pairing(self._link, self._current)
        if self._store is not None:
            self._current.earlier = self._failures.attempt(
                "reading the survey", self._store.earlier_readings, visit
            )

    def _begin_pairing(self, link: Link, own: OpenVisit) -> None:
        self._awaiting_link[own.visit], own.link_shift = own, 0
        stream = SiteStream(own.setup, self._timed_info, own.visit.station)
        self._failures.attempt(PAIRING, link.begin, own.visit, stream)

    def _go_on(self, visit: Visit, end_index: int, start_index: int) -> None:
        """The part of a visit after a restart may have a clock of its own."""
        visit = replace(visit, clock_offset_s=self._offset_s(visit, start_index))
        by_s = visit.clock_offset_s - self._clocks[visit].offset_s
        if length_s := (start_index - end_index) / self._info.sample_rate_hz:
            gap_time = self._timed_info.time_text(end_index)
            self._note_gap(visit, gap_time, length_s + by_s if length_s + by_s > 0 else length_s)
        if by_s and length_s:
            self._retime(visit, is_resumed=True)
        elif by_s:
            self.correct_clock(visit)

    def _offset_s(self, visit: Visit, index: int) -> float:
        """A correction does not reach back across a restart."""
        if index < self._clocks[visit].resumed_index:
            return visit.clock_offset_s
        return self._corrected_offsets_s.get(visit, visit.clock_offset_s)

    def _retime(self, visit: Visit, *, is_resumed: bool) -> None:
        clock, own = self._clocks[visit], self._current
        by_s = visit.clock_offset_s - clock.offset_s
        clock.offset_s, clock.shift_s = visit.clock_offset_s, clock.shift_s + by_s
        if visit.number == max(each.number for each in self._clocks) or visit == self.visit:
            self._timed_info = visit.timed(self._info)
        if self._link is not None and own is not None and own.visit == visit:
            if is_resumed and by_s > 0:
                own.link_shift += round(by_s * self._info.sample_rate_hz)
            elif PAIRED_ESTIMATOR not in own.latest:
                self._begin_pairing(self._link, own)

    def _timed(self, own: KnownVisit, reports: list[Report]) -> list[Report]:
        return [each.shifted(self._clocks[own.visit].shift_s) for each in reports]

    def _tell_earlier_visits(self, block: Block) -> None:
        """Their reports are handed over again with the fault's flag, and so replace the earlier ones."""
        flag = Flag(str(block.fault))
        since = block.start_index - LATE_FAULTS_REACH_S[block.fault] * self._info.sample_rate_hz
        ended = [each for each in self._recent if each.end_index > since and flag not in each.late_flags]
        for own in [*ended, *filter(None, [self._current])]:
            own.late_flags.add(flag)
            for name, report in own.latest.items():
                own.latest[name] = report.flagged(flag)
                self._pass_on(own.visit, own.latest[name], final=own is not self._current)
        for own in ended:
            self._judge(own, ended=True)
        told = {own.visit for own in ended}
        self.final_reports = [
            (at, each.flagged(flag) if at in told else each) for at, each in self.final_reports
        ]
        if ended:
            stations = ", ".join(dict.fromkeys(own.visit.station for own in ended))
            self._late_problem = (
                f"the earlier visits to {stations} are now flagged {flag} too: measure them again"
            )
            logger.warning("%s", self._late_problem)

    def _note_gap(self, visit: Visit, start_time: str, length_s: float) -> None:
        self.gap_count += 1
        self.gap_s += length_s
        self.last_gap = f"gap of {length_s:.3f} s at {start_time}"
        if self._store is not None:
            self._store.add_gap(visit, start_time, length_s)

    def _deliver(self, own: OpenVisit, report: Report, *, final: bool) -> None:
        report = report.flagged(*own.late_flags)
        report = with_derived_tables(report, own.setup.site, own.earlier, self._failures)
        if not report.is_from_monitor:  # spectra are large, and neither judged nor flagged later
            own.latest[report.estimator] = report
        if final and (self._keep_spectra or not report.is_from_monitor):
            self.final_reports.append((own.visit, report))
        self._pass_on(own.visit, report, final=final)

    def _take_stock(self, own: OpenVisit) -> None:
        own.time, own.measured_s = self._timed_info.time_text(own.end_index), self.visit_s
        own.problems = [*own.pipeline.problems(), *self._failures.problems, *self._other_problems()]
        if self._link is not None and (problem := self._link.problem):
            own.problems.append(problem)

    def _judge(self, own: KnownVisit, *, ended: bool) -> None:
        facts = list(own.latest.values()), own.problems, own.measured_s
        verdict = self._failures.attempt("the verdict", own.judge.verdict, *facts, ended=ended) or UNJUDGED
        if ended or verdict != self.verdict_on(own.visit):
            report = Report(VERDICT_TABLE, own.time, own.visit.station, {VerdictRow: [verdict]})
            self.verdicts[own.visit] = report
            self._pass_on(own.visit, report, final=ended)

    def _pass_on(self, visit: Visit, report: Report, *, final: bool) -> None:
        if self._hand_over is not None:
            visit = replace(visit, station=self._as_marked(visit)[0].station)
            report = report.renamed(visit.station)
            self._failures.attempt(f"handing over {report.estimator}", self._hand_over, visit, report, final)
