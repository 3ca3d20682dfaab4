"""Pairing a resumed visit: its earlier samples with those that the survey kept of the other site."""

from rhophi.core.stream import Block, Visit
from rhophi.daemon.link.live import LiveLink
from rhophi.dsp.remote.sites import SiteStream
from rhophi.survey.link import Paired
from rhophi.survey.stored_link import StoredLink


class ResumedLink:
    """The live link goes on with that pairing from the first sample at or after `from_index`."""

    def __init__(self, stored: StoredLink, live: LiveLink, from_index: int) -> None:
        self._stored, self._live, self._from_index = stored, live, from_index
        self._link: StoredLink | LiveLink = stored
        self._begun: tuple[Visit, SiteStream] | None = None

    @property
    def problem(self) -> str | None:
        return self._live.problem

    def check_suits(self, local: SiteStream) -> None:
        self._live.check_suits(local)

    def begin(self, visit: Visit, local: SiteStream) -> None:
        if self._begun is not None:
            self._link = self._live
        self._begun = visit, local
        self._link.begin(visit, local)

    def feed(self, block: Block) -> None:
        if self._link is self._stored and self._begun and block.start_index >= self._from_index:
            self._link = self._live
            self._live.begin(*self._begun, self._stored.hand_over())
        self._link.feed(block)

    def end(self) -> None:
        self._link.end()

    def results(self, *, fresh: bool, wait: bool = False) -> list[Paired]:
        return self._stored.results(fresh=fresh) + self._live.results(fresh=fresh, wait=wait)

    def close(self) -> None:
        self._stored.close()
        self._live.close()
