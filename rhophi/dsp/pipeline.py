"""The one path from raw blocks to reports, shared by live, replayed and batch runs."""

from collections.abc import Iterable

from rhophi.core.failures import Failures, NoIsolation
from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.reading import Results
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.quality.reporter import Reporter
from rhophi.dsp.registry import build_estimators

_CHECKS = "the check of the samples"


def check_suits(setup: Setup, info: StreamInfo) -> None:
    """Raises RhophiError for a site file that does not suit the stream."""
    Pipeline(setup, info, "", failures=Failures())


class Pipeline:
    """Integrates one visit with every estimator that the site file asks for."""

    def __init__(
        self,
        setup: Setup,
        info: StreamInfo,
        station: str,
        *,
        monitored: bool = False,
        failures: Failures | None = None,
    ) -> None:
        """With `failures`, a part that raises is named there and the others go on."""
        calibration = Calibration(setup, info)
        rows = calibration.input_rows
        self._rows = slice(len(rows)) if rows == tuple(range(len(rows))) else list(rows)  # a slice is no copy
        self._failures = failures or NoIsolation()
        self._reporter = Reporter(calibration, info, station)
        self._estimators = build_estimators(
            setup.at_station(station), calibration, info.sample_rate_hz, self._failures, monitored=monitored
        )

    def feed(self, block: Block) -> None:
        if block.length == 0:
            return
        channels = Block(block.start_index, block.samples[self._rows], fault=block.fault)
        for estimator in self._estimators.values():
            estimator.feed(channels)
        try:
            self._reporter.feed(channels)
        except Exception as error:
            self._failures.add(_CHECKS, error)
            self._reporter.visit_flags.add(Flag.PROCESSING_FAULT)

    @property
    def has_news(self) -> bool:
        return any(each.has_news for each in self._estimators.values())

    def problems(self) -> list[Problem]:
        return self._failures.attempt(_CHECKS, self._reporter.problems) or []

    def fresh_reports(self) -> list[Report]:
        """Reports of the estimators that have something new since they last reported."""
        return self._reports(name for name, each in self._estimators.items() if each.has_news)

    def final_reports(self) -> list[Report]:
        return self._reports(self._estimators)

    def report(self, estimator: str, results: Results) -> Report | None:
        """Also for an estimator that runs elsewhere on this visit's samples, as two sites' does."""
        return self._failures.attempt(f"the report of {estimator}", self._reporter.report, estimator, results)

    def _reports(self, names: Iterable[str]) -> list[Report]:
        results = {name: self._estimators[name].results() for name in names}
        return [report for name, each in results.items() if each and (report := self.report(name, each))]
