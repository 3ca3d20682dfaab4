"""[times]: which parts of a recording are processed."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from rhophi.core.limits import StartTime
from rhophi.core.site.section import Section
from rhophi.core.stream import format_time, to_unix_ns


class TimesSettings(Section):
    """A time without a zone is UTC."""

    start: StartTime | None = None
    end: StartTime | None = None
    leave_out: tuple[tuple[StartTime, StartTime], ...] = ()

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for first, last in [(self.start, self.end), *self.leave_out]:
            if first and last and to_unix_ns(first) >= to_unix_ns(last):
                times = [format_time(to_unix_ns(each)) for each in (first, last)]
                raise ValueError(
                    f"the span from {times[0]} to {times[1]} is empty; give the earlier time first"
                )
        return self

    def kept_spans_ns(self) -> Iterator[tuple[float, float]]:
        """Rising Unix times, infinite where there is no limit."""
        start = to_unix_ns(self.start) if self.start else -math.inf
        end = to_unix_ns(self.end) if self.end else math.inf
        for first, last in sorted((to_unix_ns(first), to_unix_ns(last)) for first, last in self.leave_out):
            if start < min(first, end):
                yield start, min(first, end)
            start = max(start, last)
        if start < end:
            yield start, end
