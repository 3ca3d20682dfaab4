"""Which station is being measured, and what the next one is called."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from rhophi.core.errors import RhophiError
from rhophi.core.station_names import following_name, line_of, on_following_line
from rhophi.core.stream import Visit

FIRST_STATION = "1"


class StationBook:
    """Commands change it on one thread while another stamps blocks with `current`."""

    def __init__(
        self,
        earlier_visits: Sequence[Visit],
        first_name: str | None,
        step: int = 1,
        on_change: Callable[[Visit | None, Visit | None], None] = lambda _ended, _begun: None,
    ) -> None:
        self._on_change = on_change
        self._numbers = count(max((visit.number for visit in earlier_visits), default=0) + 1)
        self._lock = threading.RLock()
        self._following = partial(following_name, step=step)
        self._used_names = dict.fromkeys(visit.station for visit in earlier_visits)  # in order of first use
        self.last: Visit | None = earlier_visits[-1] if earlier_visits else None
        self.current: Visit | None = None
        self.clock_offset_s = 0.0  # for the visits that begin from now on
        self.station = first_name or FIRST_STATION
        if self.last is not None and (first_name is None or first_name in self._used_names):
            self.station = self._next_or_on_next_line(self.last.station)

    def begin(self, name: str | None = None, clock_offset_s: float | None = None) -> Visit:
        """A new visit, whether or not one is under way."""
        with self._lock:
            self.station = name or self.station
            self._used_names.setdefault(self.station)
            offset_s = self.clock_offset_s if clock_offset_s is None else clock_offset_s
            visit = Visit(next(self._numbers), self.station, offset_s)
            self._on_change(self.current, visit)
            self.last = self.current = visit
            return visit

    def resume(self, visit: Visit) -> None:
        with self._lock:
            self.station, self.last, self.current = visit.station, visit, visit

    def split(self, visit: Visit, on_split: Callable[[Visit, bool], None]) -> Visit:
        """A visit for the later samples of this one. It is at the next station, unless another has begun."""
        with self._lock:
            if is_next := self.last == visit:
                self.station = self._next_or_on_next_line(visit.station)
                self._used_names.setdefault(self.station)
            later = Visit(
                next(self._numbers), self.station if is_next else visit.station, visit.clock_offset_s
            )
            on_split(later, is_next)
            if is_next:
                self.last, self.current = later, self.current and later
            return later

    def rename(self, visit: Visit) -> None:
        """To the name that it has. The old one is free again only in the next run."""
        with self._lock:
            self._used_names.setdefault(visit.station)
            if self.last is not None and self.last == visit:
                self.station, self.last = visit.station, replace(self.last, station=visit.station)
                self.current = self.current and self.last

    def retime(self, clock_offset_s: float, *, from_next: bool = False) -> Visit | None:
        """Returns the visit under way, if that is corrected too."""
        with self._lock:
            self.clock_offset_s = clock_offset_s
            if from_next or self.current is None:
                return None
            self.last = self.current = replace(self.current, clock_offset_s=clock_offset_s)
            return self.current

    def standing(self) -> tuple[str, Visit | None, Visit | None]:
        """`station`, `last` and `current` at one moment."""
        with self._lock:
            return self.station, self.last, self.current

    def start(self, name: str | None) -> None:
        with self._lock:
            if self.current is not None:
                raise RhophiError(
                    f"station {self.station} is being measured already; use stop, next or repeat"
                )
            self.begin(name)

    def next(self, name: str | None) -> None:
        with self._lock:
            self.begin(name or self._unused_after(self.station, self._following))

    def next_line(self, name: str | None) -> None:
        with self._lock:
            self.begin(name or self._start_of_next_line(self.station))

    def stop(self, only: Visit | None = None) -> None:
        """With `only`, a visit that has begun meanwhile goes on."""
        with self._lock:
            if only in (None, self.current):
                self._on_change(self.current, None)
                self.current = None

    def _next_or_on_next_line(self, station: str) -> str:
        try:
            return self._unused_after(station, self._following)
        except RhophiError:  # counting down has reached the end of the line
            return self._start_of_next_line(station)

    def _start_of_next_line(self, station: str) -> str:
        first = next((name for name in self._used_names if line_of(name) == line_of(station)), station)
        return self._unused_after(first, on_following_line)

    def _unused_after(self, name: str, following: Callable[[str], str]) -> str:
        name = following(name)
        while name in self._used_names:
            name = following(name)
        return name
