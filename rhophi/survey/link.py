"""The contract of whatever brings another site's samples: a recording, or a running daemon."""

from typing import NamedTuple, Protocol

from rhophi.core.reading import Results
from rhophi.core.stream import Block, Visit
from rhophi.dsp.remote.sites import SiteStream

PAIRED_ESTIMATOR = "remote"
PAIRING = "pairing with the remote site"  # its name when it fails


class Paired(NamedTuple):
    visit: Visit
    results: Results | None  # None when the visit ended with nothing paired
    final: bool


class Link(Protocol):
    """Pairs each local visit with the other site's samples."""

    @property
    def problem(self) -> str | None: ...

    def check_suits(self, local: SiteStream) -> None:
        """Raises RhophiError if this site can never be paired."""

    def begin(self, visit: Visit, local: SiteStream) -> None:
        """For the visit under way, this starts its pairing afresh."""

    def feed(self, block: Block) -> None: ...

    def end(self) -> None:
        """The visit is over. Its final results may come later."""

    def results(self, *, fresh: bool, wait: bool = False) -> list[Paired]:
        """The final ones that are ready, or with `wait` all; with `fresh` also the current visit's news."""

    def close(self) -> None: ...
