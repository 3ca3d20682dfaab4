"""Samples to and from another site: over ZeroMQ, or from its recording."""

from typing import NamedTuple, Protocol

from rhophi.core.stream import Block, Visit
from rhophi.dsp.pipeline import Report
from rhophi.dsp.remote.sites import SiteStream


class Paired(NamedTuple):
    visit: Visit
    report: Report
    final: bool


class Link(Protocol):
    """Pairs each local visit with the other site's samples."""

    @property
    def problem(self) -> str | None: ...

    def begin(self, visit: Visit, local: SiteStream) -> None: ...

    def feed(self, block: Block) -> None: ...

    def end(self) -> None:
        """The visit is over. Its final report may come later."""

    def reports(self, *, fresh: bool, wait: bool = False) -> list[Paired]:
        """The final ones that are ready, or with `wait` all; with `fresh` also the current visit's news."""

    def close(self) -> None: ...
