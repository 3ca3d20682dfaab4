"""When an estimator has enough news for another report."""

from dataclasses import dataclass


@dataclass
class ReportSchedule:
    """Reports thin out as an integration grows. All lengths share one unit, samples or seconds."""

    shortest: float  # between two reports
    growth: float = 0.0  # the interval as a share of the integration so far
    longest: float = 0.0
    due: float = 0.0  # of the next report; by default the first comes after the shortest interval
    _revision: int = 0

    def __post_init__(self) -> None:
        self.due = self.due or self.shortest

    def interval(self, length: float) -> float:
        return max(self.shortest, min(self.growth * length, self.longest))

    def revision(self, length: float) -> int:
        """How many reports have come due in an integration of this length."""
        while length >= self.due:
            interval = self.interval(self.due)
            count = int((length - self.due) // interval) + 1 if interval >= self.longest else 1
            self._revision += count
            self.due += count * interval
        return self._revision
