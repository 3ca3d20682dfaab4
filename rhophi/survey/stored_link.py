"""Pairing with another site's recording."""

import logging
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.layout import laid_out
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo, Visit, format_time
from rhophi.drivers.recordings.recording import Recording
from rhophi.drivers.recordings.setups import Opened, SiteChoice, open_with_site
from rhophi.dsp.remote.pairing import Pairing
from rhophi.dsp.remote.sites import MAX_RATE_RATIO, SiteStream, check_local, check_partners
from rhophi.survey.link import Paired

_LOOK_BACK_NS = 120 * 10**9  # beyond the search: what a day's drift can add

logger = logging.getLogger(__name__)


class StoredLink:
    def __init__(self, paths: Sequence[Path], choice: SiteChoice) -> None:
        """Without a site file, the recording's own is used, or the one beside it, or its headers."""
        opened = open_with_site(paths, choice, "with --remote-site")
        if not opened:
            raise RhophiError(f"{paths[0]} holds no samples; check --remote")
        opened = [each for each in opened if {"hx", "ex"} & each[1].site.channels.keys()] or opened
        if len(stations := sorted({each.name for each, _ in opened if each.facts})) > 1:
            raise RhophiError(
                f"{paths[0]} holds the stations {', '.join(stations)}; give --remote the folder of one"
            )
        self._all = self._recordings = sorted(opened, key=lambda each: each[0].info.anchor_ns)
        self._pairing: Pairing | None = None
        self._remote: Iterator[tuple[SiteStream, Block]] | None = None
        self._finals: list[Paired] = []

    @property
    def problem(self) -> str | None:
        return self._pairing.problem if self._pairing else None

    def hand_over(self) -> Pairing | None:
        """The pairing under way, for another link to go on with."""
        pairing, self._pairing = self._pairing, None
        return pairing

    def for_each(self, local: Sequence[Recording]) -> list["StoredLink | None"]:
        """This link, or None for a logger's recording that it cannot serve while it serves another."""
        reasons = [self._objection(each) for each in local]
        if local and all(reasons):
            raise RhophiError(f"{local[0].info.description} {reasons[0]}; give --remote another recording")
        for recording, reason in zip(local, reasons, strict=True):
            if reason:
                logger.warning("%s %s, so it is processed alone", recording.info.description, reason)
        return [None if reason else self for reason in reasons]

    def _objection(self, local: Recording) -> str | None:
        if local.facts is None:
            return None
        if any((each.name, each.info) == (local.name, local.info) for each, _ in self._all):
            return "is the remote site itself"
        remote_hz = self._nearest_in_rate(local.info)[0][0].info.sample_rate_hz
        if not 1 / MAX_RATE_RATIO <= remote_hz / local.info.sample_rate_hz <= MAX_RATE_RATIO:
            return f"has no remote recording within a factor of {MAX_RATE_RATIO} of its sample rate"
        return None

    def _nearest_in_rate(self, local: StreamInfo) -> Opened:
        """Of a logger's several rates, one serves."""
        rates_hz = {each.info.sample_rate_hz for each, _ in self._all}
        best_hz = min(rates_hz, key=lambda rate_hz: abs(math.log(rate_hz / local.sample_rate_hz)))
        return [
            (each, setup)
            for each, setup in self._all
            if not each.facts or each.info.sample_rate_hz == best_hz
        ]

    def check_suits(self, local: SiteStream) -> None:
        check_local(local)
        recording, setup = self._nearest_in_rate(local.info)[0]
        check_partners(local, SiteStream(setup, recording.info, recording.name))

    def begin(self, visit: Visit, local: SiteStream) -> None:
        self._recordings = self._nearest_in_rate(local.info)
        self._visit, self._local, self._pairing = visit, local, Pairing(local)
        self._remote, self._read_to_ns = None, -(1 << 63)

    def feed(self, block: Block) -> None:
        pairing, info = self._pairing, self._local.info
        if pairing is None:
            return
        if self._remote is None:
            self._start_ns = info.time_ns(block.start_index)
            self._remote = self._blocks(self._start_ns - round(1e9 * pairing.reach_s) - _LOOK_BACK_NS)
        for start in range(block.start_index, block.end_index, pairing.span_length):
            piece = block.between(start, start + pairing.span_length)
            while self._read_to_ns < info.time_ns(piece.end_index) + 1e9 * pairing.reach_s:
                if (received := next(self._remote, None)) is None:
                    break
                pairing.feed_remote(*received)
                self._read_to_ns = received[0].info.time_ns(received[1].end_index)
            pairing.feed_local(piece)

    def end(self) -> None:
        pairing, self._pairing = self._pairing, None
        if pairing is None or self._remote is None:
            return
        pairing.finish()
        results, problem = pairing.results(), pairing.signal_problem
        self._finals.append(Paired(self._visit, results, final=True))
        if results is None and problem is None:
            remote_start = self._recordings[0][0].info.time_text(0)
            problem = (
                f"it begins at {format_time(self._start_ns)} and shares too little time with the remote "
                f"recording from {remote_start}; check both clocks, or start_time in [source]"
            )
        if problem is not None:
            logger.warning("station %s: %s", self._visit.station, problem)

    def results(self, *, fresh: bool, wait: bool = False) -> list[Paired]:
        ready, self._finals = self._finals, []
        if fresh and self._pairing and (news := self._pairing.results(only_fresh=True)):
            ready.append(Paired(self._visit, news, final=False))
        return ready

    def close(self) -> None:
        self._remote = None

    def _blocks(self, since_ns: int) -> Iterator[tuple[SiteStream, Block]]:
        for recording, setup in self._recordings:
            site, clock = None, None
            for block in recording.blocks_since(since_ns) if recording.blocks_since else recording.blocks():
                own = block.visit and (block.visit, block.visit.clock_offset_s)
                if site is None or own != clock:
                    site, clock = self._site(recording, setup, block.visit), own
                if site.info.time_ns(block.end_index) > since_ns:
                    yield site, block

    @staticmethod
    def _site(recording: Recording, setup: Setup, visit: Visit | None) -> SiteStream:
        if visit is None:
            return SiteStream(setup, recording.info, setup.site.station.name or recording.name)
        setup = laid_out(setup, recording.marks_of(visit).layout)
        return SiteStream(setup, visit.timed(recording.info), visit.station)
