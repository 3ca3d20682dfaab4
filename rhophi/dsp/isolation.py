"""An estimator whose failure costs only its own results."""

from collections.abc import Callable
from dataclasses import replace

from rhophi.core.failures import Failures
from rhophi.core.flags import Flag
from rhophi.core.reading import Results
from rhophi.core.stream import Block
from rhophi.dsp.common.estimator import Estimator

_MAX_RESTARTS = 5  # in a visit; a fault that comes back so often is not in the samples


class IsolatedEstimator:
    """One that raises on samples is started afresh. Of all its lives, the longest gives the results."""

    def __init__(
        self,
        name: str,
        estimator: Estimator | None,
        build: Callable[[], Estimator | None],
        failures: Failures,
    ) -> None:
        self._part, self._estimator, self._build, self._failures = part_name(name), estimator, build, failures
        self._restarts = self._sample_count = 0
        self._reported_revision = estimator.revision if estimator else 0
        self._longest: Results | None = None
        self._longest_count = 0

    @property
    def has_news(self) -> bool:
        return self._estimator is not None and self._estimator.revision != self._reported_revision

    def feed(self, block: Block) -> None:
        if self._estimator is None:
            return
        try:
            self._estimator.feed(block)
        except Exception as error:
            self._failures.add(self._part, error)
            # It stopped half-way through a step, so what it holds is worth keeping, but not believing.
            self._take_results(Flag.PROCESSING_FAULT)
            self._restarts += 1
            may_restart = self._restarts <= _MAX_RESTARTS
            self._estimator = self._failures.attempt(self._part, self._build) if may_restart else None
            self._sample_count = self._reported_revision = 0
        else:
            self._sample_count += block.length

    def results(self) -> Results | None:
        """None if it has never given any. Those that lack some of the visit's samples are flagged `gap`."""
        is_whole = self._take_results() and not self._restarts
        if self._longest is None or is_whole:
            return self._longest
        return replace(self._longest, flags=self._longest.flags | {Flag.GAP})

    def _take_results(self, *flags: Flag) -> bool:
        if self._estimator is None:
            return False
        self._reported_revision = self._estimator.revision
        results = self._failures.attempt(self._part, self._estimator.results)
        if results is not None and self._sample_count >= self._longest_count:
            self._longest = replace(results, flags=results.flags.union(flags))
            self._longest_count = self._sample_count
        return results is not None


def part_name(estimator: str) -> str:
    return f"the estimator {estimator}"
