"""Which station is being measured, and what the next one is called."""

import re
import threading
from collections.abc import Sequence

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Visit

FIRST_STATION = "1"


def following_name(name: str) -> str:
    """The last number in the name steps by one and keeps its width: L2-009 is followed by L2-010."""
    parts = re.fullmatch(r"(.*?)([0-9]+)([^0-9]*)", name, re.DOTALL)
    if parts is None:
        return f"{name}-2"
    return f"{parts[1]}{int(parts[2]) + 1:0{len(parts[2])}d}{parts[3]}"


class StationBook:
    """Commands change it on one thread while another stamps blocks with `current`."""

    def __init__(self, earlier_visits: Sequence[Visit], first_name: str | None) -> None:
        self._lock = threading.RLock()
        self._last_number = earlier_visits[-1].number if earlier_visits else 0
        self._used_names = {visit.station for visit in earlier_visits}
        self.current: Visit | None = None
        self.station = first_name or FIRST_STATION
        if earlier_visits and (first_name is None or first_name in self._used_names):
            self.station = self._unused_after(earlier_visits[-1].station)

    def begin(self, name: str | None = None) -> Visit:
        """A new visit, whether or not one is under way."""
        with self._lock:
            self.station = name or self.station
            self._used_names.add(self.station)
            self._last_number += 1
            self.current = Visit(self._last_number, self.station)
            return self.current

    def start(self, name: str | None) -> None:
        with self._lock:
            if self.current is not None:
                raise RhophiError(f"station {self.station} is being measured already; use stop or next")
            self.begin(name)

    def next(self, name: str | None) -> None:
        with self._lock:
            self.begin(name or self._unused_after(self.station))

    def stop(self) -> None:
        with self._lock:
            self.current = None

    def _unused_after(self, name: str) -> str:
        name = following_name(name)
        while name in self._used_names:
            name = following_name(name)
        return name
