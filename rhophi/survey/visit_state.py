"""What the processing keeps of a visit, while it runs and afterwards."""

from dataclasses import dataclass, field, fields
from typing import NamedTuple

from rhophi.core.flags import Flag
from rhophi.core.problem import Problem
from rhophi.core.report import Report
from rhophi.core.site import Setup
from rhophi.core.stream import Visit
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.verdict.judge import StationJudge
from rhophi.survey.derived.repeats import EarlierVisit


@dataclass
class KnownVisit:
    """What is known of one visit."""

    visit: Visit
    judge: StationJudge
    earlier: EarlierVisit | None = None
    latest: dict[str, Report] = field(default_factory=dict)  # by estimator
    start_index: int = 0
    end_index: int = 0
    # These three stand still once the visit has ended.
    time: str = ""
    measured_s: float = 0.0
    problems: list[Problem | str] = field(default_factory=list)
    late_flags: set[Flag] = field(default_factory=set)  # of faults that were found after its samples came


@dataclass
class VisitClock:
    offset_s: float
    shift_s: float = 0.0  # how much of that the visit's pipeline does not know
    resumed_at: str | None = None  # what came before this time was stamped by another run's clock
    resumed_index: int = 0  # the same moment


class Snapshot(NamedTuple):
    """A visit as it would stand if it had ended there."""

    reports: list[Report]
    end_index: int
    time: str
    measured_s: float
    problems: list[Problem]
    setup: Setup  # with its layout
    station: str


@dataclass(kw_only=True)
class OpenVisit(KnownVisit):
    pipeline: Pipeline
    setup: Setup  # with its layout
    link_shift: int = 0  # samples; the pairing goes on with the clock that it began with

    def without_pipeline(self) -> KnownVisit:
        """It shares `latest` and `late_flags`, to which a remote site's last results may still come."""
        return KnownVisit(**{each.name: getattr(self, each.name) for each in fields(KnownVisit)})
