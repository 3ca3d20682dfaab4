"""Which station is being measured, and what the next one is called."""

import threading
from collections.abc import Callable, Sequence
from functools import partial

from rhophi.core.errors import RhophiError
from rhophi.core.station_names import following_name, line_of, on_following_line
from rhophi.core.stream import Visit

FIRST_STATION = "1"


class StationBook:
    """Commands change it on one thread while another stamps blocks with `current`."""

    def __init__(self, earlier_visits: Sequence[Visit], first_name: str | None, step: int = 1) -> None:
        self._lock = threading.RLock()
        self._following = partial(following_name, step=step)
        self._used_names = dict.fromkeys(visit.station for visit in earlier_visits)  # in order of first use
        self.last: Visit | None = earlier_visits[-1] if earlier_visits else None
        self.current: Visit | None = None
        self.clock_offset_s = 0.0  # for the visits that begin from now on
        self.station = first_name or FIRST_STATION
        if self.last is not None and (first_name is None or first_name in self._used_names):
            try:
                self.station = self._unused_after(self.last.station, self._following)
            except RhophiError:  # counting down has reached the end of the line
                self.station = self._start_of_next_line(self.last.station)

    def begin(self, name: str | None = None, clock_offset_s: float | None = None) -> Visit:
        """A new visit, whether or not one is under way."""
        with self._lock:
            self.station = name or self.station
            self._used_names.setdefault(self.station)
            offset_s = self.clock_offset_s if clock_offset_s is None else clock_offset_s
            self.last = self.current = Visit(self.last.number + 1 if self.last else 1, self.station, offset_s)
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
                self.current = None

    def _start_of_next_line(self, station: str) -> str:
        first = next((name for name in self._used_names if line_of(name) == line_of(station)), station)
        return self._unused_after(first, on_following_line)

    def _unused_after(self, name: str, following: Callable[[str], str]) -> str:
        name = following(name)
        while name in self._used_names:
            name = following(name)
        return name
