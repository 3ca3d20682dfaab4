"""Blocks through the pipeline of their visit, and its reports to whoever stores or publishes them."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, TypeAlias

from rhophi.core.failures import Failures
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.stream import LATE_FAULTS_REACH_S, Block, StreamInfo, Visit
from rhophi.core.tables.verdict import VERDICT_TABLE, VerdictRow
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.verdict.judge import UNJUDGED, StationJudge
from rhophi.dsp.remote.sites import SiteStream
from rhophi.survey.derived.registry import with_derived_tables
from rhophi.survey.derived.repeats import EarlierVisit
from rhophi.survey.link import PAIRED_ESTIMATOR, PAIRING, Link

if TYPE_CHECKING:
    from rhophi.survey.store import Store  # a batch run may never need SQLite, which is slow to import

Delivery: TypeAlias = Callable[[Visit, Report, bool], None]  # the last is true for a visit's final report

logger = logging.getLogger(__name__)


@dataclass
class _KnownVisit:
    """What is known of one visit."""

    visit: Visit
    judge: StationJudge
    earlier: EarlierVisit | None = None
    latest: dict[str, Report] = field(default_factory=dict)  # by estimator
    end_index: int = 0
    # These three stand still once the visit has ended.
    time: str = ""
    measured_s: float = 0.0
    problems: list[Problem | str] = field(default_factory=list)
    late_flags: set[Flag] = field(default_factory=set)  # of faults that were found after its samples came


@dataclass(kw_only=True)
class _OpenVisit(_KnownVisit):
    pipeline: Pipeline

    def without_pipeline(self) -> _KnownVisit:
        """It shares `latest` and `late_flags`, to which a remote site's last results may still come."""
        return _KnownVisit(**{each.name: getattr(self, each.name) for each in fields(_KnownVisit)})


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
        placed_station: str | None = None,
        other_problems: Callable[[], list[str]] = list,
    ) -> None:
        """Without `deliver`, reports go to the store. The site file's position is `placed_station`'s.

        `other_problems` are those that the verdict cannot see from here, such as the recorder's.
        """
        self._other_problems = other_problems
        self._setup, self._info, self._store, self._failures, self._link = setup, info, store, failures, link
        self._hand_over = deliver or (store.add_report if store else None)
        self._keep_spectra = keep_spectra  # in `final_reports`, where they take megabytes for each station
        self._placed_station = placed_station
        self._current: _OpenVisit | None = None
        self._awaiting_link: dict[Visit, _OpenVisit] = {}
        self._recent: list[_KnownVisit] = []  # the ended visits that a late finding could still reach
        self._late_problem: str | None = None
        self._timed_info = info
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
        elif block.visit is not None and last is not None and block.start_index != last.end_index:
            self._note_gap(block.visit, last.end_index, block.start_index)
        if block.fault in LATE_FAULTS_REACH_S and (last is None or last.fault != block.fault):
            self._tell_earlier_visits(block)
        if self._current is None:
            return
        self._current.pipeline.feed(block)
        if self._link is not None:
            self._failures.attempt(PAIRING, self._link.feed, block)
        self.visit_s += block.length / self._info.sample_rate_hz
        self._current.end_index = block.end_index

    def end_visit(self) -> None:
        ended, self._current, self.visit = self._current, None, None
        if ended is None:
            return
        for report in ended.pipeline.final_reports():
            self._deliver(ended, report, final=True)
        self._ended_problems = [problem.text for problem in ended.pipeline.problems()]
        for text in self._ended_problems:
            logger.warning("station %s: %s", ended.visit.station, text)
        self._take_stock(ended)
        self._judge(ended, ended=True)
        since = ended.end_index - max(LATE_FAULTS_REACH_S.values()) * self._info.sample_rate_hz
        self._recent = [*(each for each in self._recent if each.end_index > since), ended.without_pipeline()]
        if self._link is not None:
            self._failures.attempt(PAIRING, self._link.end)

    def deliver_news(self) -> bool:
        """The reports that have something new. True if there were any."""
        if self._current is None:
            return False
        reports = self._current.pipeline.fresh_reports()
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
                self._deliver(own, report, final=final)
            elif own and final:
                own.problems.append("nothing was paired with the remote site; check the link and both clocks")
            if own is self._current:
                self.renew_verdict()
            elif own:
                self._judge(own, ended=True)

    def _begin_visit(self, visit: Visit, start_index: int) -> None:
        self._failures.begin_station(visit.station)
        self._timed_info, self.visit_s = visit.timed(self._info), 0.0
        if self._store is not None:
            self._store.begin_visit(visit, self._timed_info.time_text(start_index))
        monitored = self._keep_spectra or self._hand_over is not None
        pipeline = Pipeline(
            self._setup, self._timed_info, visit.station, monitored=monitored, failures=self._failures
        )
        self._current = _OpenVisit(visit, StationJudge(self._setup.site), pipeline=pipeline)
        if self._link is not None:
            self._awaiting_link[visit] = self._current
            stream = SiteStream(self._setup, self._timed_info, visit.station)
            self._failures.attempt(PAIRING, self._link.begin, visit, stream)
        if self._store is not None:
            self._current.earlier = self._failures.attempt(
                "reading the survey", self._store.earlier_readings, visit
            )
            position = self._setup.site.station.position
            if position is not None and visit.station == self._placed_station:
                self._store.set_position(visit, position, "site file")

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

    def _note_gap(self, visit: Visit, start_index: int, end_index: int) -> None:
        start_time = self._timed_info.time_text(start_index)
        length_s = (end_index - start_index) / self._info.sample_rate_hz
        self.gap_count += 1
        self.gap_s += length_s
        self.last_gap = f"gap of {length_s:.3f} s at {start_time}"
        if self._store is not None:
            self._store.add_gap(visit, start_time, length_s)

    def _deliver(self, own: _OpenVisit, report: Report, *, final: bool) -> None:
        report = report.flagged(*own.late_flags)
        report = with_derived_tables(report, self._setup.site, own.earlier, self._failures)
        if not report.is_from_monitor:  # spectra are large, and neither judged nor flagged later
            own.latest[report.estimator] = report
        if final and (self._keep_spectra or not report.is_from_monitor):
            self.final_reports.append((own.visit, report))
        self._pass_on(own.visit, report, final=final)

    def _take_stock(self, own: _OpenVisit) -> None:
        own.time, own.measured_s = self._timed_info.time_text(own.end_index), self.visit_s
        own.problems = [*own.pipeline.problems(), *self._failures.problems, *self._other_problems()]
        if self._link is not None and (problem := self._link.problem):
            own.problems.append(problem)

    def _judge(self, own: _KnownVisit, *, ended: bool) -> None:
        facts = list(own.latest.values()), own.problems, own.measured_s
        verdict = self._failures.attempt("the verdict", own.judge.verdict, *facts, ended=ended) or UNJUDGED
        if ended or verdict != self.verdict_on(own.visit):
            report = Report(VERDICT_TABLE, own.time, own.visit.station, {VerdictRow: [verdict]})
            self.verdicts[own.visit] = report
            self._pass_on(own.visit, report, final=ended)

    def _pass_on(self, visit: Visit, report: Report, *, final: bool) -> None:
        if self._hand_over is not None:
            self._failures.attempt(f"handing over {report.estimator}", self._hand_over, visit, report, final)
