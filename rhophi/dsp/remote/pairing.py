"""One visit's samples with another site's, whichever come first and however they are cut."""

import math
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.reading import Results
from rhophi.core.site.remote import RemoteSettings
from rhophi.core.stream import Block
from rhophi.dsp.common.bands import power_of_two_from
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.remote.backlog import Backlog, Unbroken
from rhophi.dsp.remote.follower import Follower
from rhophi.dsp.remote.integration import Integration
from rhophi.dsp.remote.resampling import RemoteView
from rhophi.dsp.remote.sites import SiteStream, check_local, check_partners

_SPAN_S = 4.0
_SLOW_SPAN_S, _SHORT_SPAN, _USUAL_SPAN = 600.0, 1024, 4096
_WAIT_S, _SHORT_WAIT, _LONG_WAIT = 600.0, 1 << 15, 1 << 21  # for the other site's samples
_NEWS_GROWTH, _MAX_NEWS_INTERVAL_S = 0.25, 1800.0  # a report costs more than several spans
_MAX_DRIFT_SEARCH = 1 << 19  # samples


class Pairing:
    """The local stream is cut into spans. Each is aligned and integrated once the remote has passed it."""

    def __init__(self, local: SiteStream) -> None:
        check_local(local)
        self._local = local
        self._rate_hz = rate_hz = local.info.sample_rate_hz
        self.span_length = power_of_two_from(
            max(_SHORT_SPAN, min(_USUAL_SPAN, _SLOW_SPAN_S * rate_hz), _SPAN_S * rate_hz)
        )
        search_s = (local.setup.site.remote or RemoteSettings()).search_s
        self._search = max(round(search_s * rate_hz), self.span_length // 8)
        self._wait = round(min(max(_WAIT_S * rate_hz, _SHORT_WAIT), _LONG_WAIT))
        self._wait += 2 * (self.span_length + self._search)
        self._here, self._there = Backlog(), Backlog()
        self._remote: SiteStream | None = None  # the first, whose calibration all others must share
        self._follower: Follower | None = None
        self._checked: SiteStream | None = None
        self._refusal: str | None = None
        self._newest: tuple[SiteStream, int] | None = None
        # Spans placed by the stamps alone do not mix with those locked by the signals.
        self._integrations: dict[bool, Integration] = {}
        self._placed_up_to: tuple[Unbroken, Unbroken, int] | None = None
        self._local_count = self._end_index = 0
        self._last_span_locked: bool | None = None
        self._schedule = ReportSchedule(1, _NEWS_GROWTH, _MAX_NEWS_INTERVAL_S * rate_hz)
        self._remote_flags: set[Flag] = set()

    @property
    def lead_s(self) -> float | None:
        """How far the newest remote stamp is ahead of the newest local one."""
        if self._newest is None or not self._local_count:
            return None
        site, index = self._newest
        return (site.info.time_ns(index) - self._local.info.time_ns(self._end_index)) / 1e9

    @property
    def reach_s(self) -> float:
        """How far on each side of the local samples remote ones may be needed."""
        if not self._there.stretches:
            return self._search / self._rate_hz
        view = RemoteView(self._there.stretches[-1], self._local.info)
        shift = self._follower.expected(view, self._end_index).shift if self._follower else 0.0
        return (self._reach(view, self._end_index) + abs(shift) + 2 * view.margin) / self._rate_hz

    @property
    def margin_s(self) -> float:
        """The lead at which the remote samples cover all the local ones, with room to interpolate."""
        if not self._there.stretches or self._follower is None:
            return 0.0
        view = RemoteView(self._there.stretches[-1], self._local.info)
        return (self._follower.expected(view, self._end_index).shift + 2 * view.margin) / self._rate_hz

    @property
    def signal_problem(self) -> str | None:
        if self._refusal is not None or self._follower is None:
            return self._refusal
        if self._follower.has_moved:
            return "the remote site has another station name and other signals; `repeat` to pair with it"
        if self._last_span_locked is False and self._local.rate_error + self._remote_rate_error > 0:
            return (
                "the two sites' signals are too weak or too far apart in time to be matched; "
                "check both clocks, or raise search_s in [remote]"
            )
        return None

    @property
    def problem(self) -> str | None:
        """For streams that should be keeping pace with each other."""
        lead_s = self.lead_s or 0.0
        if self.signal_problem or self._last_span_locked is not None or abs(lead_s) < 4 * self.reach_s:
            return self.signal_problem
        side = "ahead of" if lead_s > 0 else "behind"
        return f"the remote samples are stamped {abs(lead_s):.0f} s {side} this site's; check both clocks"

    def feed_local(self, block: Block) -> None:
        rows = list(self._local.calibration.input_rows)
        for start in range(block.start_index, block.end_index, self.span_length):
            piece = block.between(start, start + self.span_length)
            self._here.add(self._local, start, piece.samples[rows])
            self._local_count, self._end_index = self._local_count + piece.length, piece.end_index
            self._advance(is_over=False, remote_is_overdue=self._here.excess(self._wait) > 0)
            self._here.shrink_to(self._wait)

    def feed_remote(self, site: SiteStream, block: Block) -> bool:
        """False if the samples were of no use. Give the same `site` object for as long as it holds."""
        if site is not self._checked:
            self._checked, self._refusal = site, self._objection(site)
        newest = self._newest
        goes_back = newest is not None and newest[0] is site and block.start_index < newest[1]
        if self._refusal is not None or goes_back or not block.length:
            return False
        self._newest = site, block.end_index
        if block.fault == "wrong_rate":
            self._remote_flags.add(Flag.WRONG_RATE)
        self._there.add(site, block.start_index, block.samples[site.input_rows(site.paired_names)])
        self._advance(is_over=False)
        self._there.shrink_to(round(self._wait * site.info.sample_rate_hz / self._rate_hz) + block.length)
        return True

    def finish(self) -> None:
        """No more samples will come."""
        self._advance(is_over=True)

    def results(self, *, only_fresh: bool = False) -> Results | None:
        """None until some samples have been paired."""
        if not self._integrations:
            return None
        is_locked, best = max(self._integrations.items(), key=lambda each: (each[1].sample_count, each[0]))
        count = best.sample_count
        if count < (self._schedule.due if only_fresh else 1):
            return None
        self._schedule.due = count + self._schedule.interval(count)
        waiting = self._here.excess(0) if only_fresh else 0
        results = best.results(self._local_count - waiting, is_locked=is_locked)
        return replace(results, flags=results.flags | self._remote_flags)

    @property
    def _remote_rate_error(self) -> float:
        return self._remote.rate_error if self._remote else 0.0

    def _objection(self, site: SiteStream) -> str | None:
        if self._remote is not None:
            is_same = site.is_calibrated_like(self._remote)
            return None if is_same else "the remote site's channels have changed; `repeat` to pair with it"
        try:
            check_partners(self._local, site)
            Integration(self._local, site)
        except RhophiError as error:
            return str(error)
        self._remote, self._follower = site, Follower(self._local, site, self.span_length)
        return None

    def _reach(self, view: RemoteView, index: int) -> int:
        """The clocks have also drifted since their streams began."""
        drifted = self._local.rate_error * abs(index)
        drifted += self._remote_rate_error * abs(index - view.anchor_index)
        return self._search + round(min(drifted, _MAX_DRIFT_SEARCH))

    def _advance(self, *, is_over: bool, remote_is_overdue: bool = False) -> None:
        here, there, follower = self._here.stretches, self._there.stretches, self._follower
        while here and there and follower is not None:
            local, view = here[0], RemoteView(there[0], self._local.info)
            local_is_over = is_over or len(here) > 1
            remote_is_over = is_over or remote_is_overdue or len(there) > 1
            expected = follower.expected(view, local.start_index)
            start = local.start_index
            if not self._continues(local, view, start):
                start = max(start, math.ceil(view.first - expected.shift - 1))
            end = min(start + self.span_length, local.end_index)
            reach, covered = self._reach(view, start), math.floor(view.last - expected.at(end))
            view.forget_before(start + expected.shift - reach - self.span_length // 16)
            if remote_is_over and covered <= start:
                there.popleft()
            elif local_is_over and end <= start:
                here.popleft()
            elif (local_is_over or end == start + self.span_length) and (
                remote_is_over or covered >= end + reach
            ):
                end = min(end, covered)
                self._pair(follower, local, view, Block(start, local.take(start, end)), reach)
                local.forget_before(end)
            else:
                return

    def _continues(self, local: Unbroken, view: RemoteView, start: int) -> bool:
        return self._placed_up_to == (local, view.stretch, start)

    def _pair(self, follower: Follower, local: Unbroken, view: RemoteView, block: Block, reach: int) -> None:
        continues = self._continues(local, view, block.start_index)
        placed = follower.place(block, view, reach, continues=continues)
        self._placed_up_to = (local, view.stretch, block.end_index) if placed else None
        if block.length == self.span_length:
            self._last_span_locked = placed is not None and placed.is_locked
        if placed is None:
            return
        if placed.is_locked not in self._integrations:
            self._integrations[placed.is_locked] = Integration(self._local, view.stretch.site)
        self._integrations[placed.is_locked].add(block, view, placed, continues=continues)
