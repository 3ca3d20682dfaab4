"""What must be added to a stream's own times to make them UTC."""

import time
from datetime import datetime
from typing import NamedTuple

from rhophi.core.clock import can_be_now, date_problem, steady_unix_s
from rhophi.core.stream import to_unix_ns
from rhophi.drivers.gps import Gps

_FIRST_FIX_WAIT_S = 2.5
_MIN_STEP_S = 0.5
_GPS_TOLERANCE_S = 1.0  # NMEA's own delay is up to a second, so a smaller offset proves nothing
_MAX_DRIFT_S = 5.0  # drift is followed second by second, so a larger change is a correction
_READING_TIME_S = 0.05  # clocks that took longer to read were not read at one moment
_STEP_NOTICE_S = 10.0


class Correction(NamedTuple):
    offset_s: float
    is_drift: bool  # the visit under way was right when it began
    voids_guesses: bool  # visits that had only the computer's clock were wrong too


class Timekeeper:
    """Believes the GPS, then a typed time, then the computer's clock.

    All are compared with a clock that nobody sets, so a step by NTP after a fix changes nothing.
    """

    def __init__(self, gps: Gps | None, typed_time: datetime | None, *, is_live: bool) -> None:
        self._gps, self._is_live = gps, is_live
        # These are UTC, or the stream's time, less the steady clock.
        self._typed_s: float | None = None
        self._carried_s = 0.0  # over from before a crash
        self._stream_lead_s = 0.0
        self._is_newly_typed = False
        self._stepped_s = 0.0
        self._wall_lead_s = time.time() - time.monotonic()
        self._last_step: tuple[float, float] | None = None  # when, and by how much
        self.offset_s = 0.0
        self.is_known = False
        if gps is not None:
            gps.wait_for_time(_FIRST_FIX_WAIT_S)
        self.set_time(typed_time)
        self.look()

    @property
    def step_problem(self) -> str | None:
        if self._last_step is None or time.monotonic() - self._last_step[0] > _STEP_NOTICE_S:
            return None
        return f"the computer slept, or its clock was changed, by {self._last_step[1]:+.0f} s"

    @property
    def date_problem(self) -> str | None:
        return date_problem(self._now_unix_s)

    def set_time(self, now: datetime | None) -> None:
        if now is not None:
            self._typed_s, self._is_newly_typed = to_unix_ns(now) / 1e9 - steady_unix_s(), True

    def continue_stream(self, lead_s: float, offset_s: float) -> None:
        """The stream's times are now `lead_s` later than the source's, and had this offset before."""
        self._stream_lead_s = lead_s
        self._carried_s = offset_s + lead_s - self._stepped_s
        if self.is_known and abs(self.offset_s - lead_s - offset_s) > _GPS_TOLERANCE_S:
            offset_s = round(self.offset_s - lead_s, 3)
        self.offset_s = offset_s

    def look(self) -> Correction | None:
        """Call often. Returns what has changed."""
        started_s, wall_s, monotonic_s = steady_unix_s(), time.time(), time.monotonic()
        gps_s = self._gps.clock_offset_s if self._gps else None
        if steady_unix_s() - started_s > _READING_TIME_S or abs(time.time() - wall_s) > _READING_TIME_S:
            return None
        has_stepped = self._is_live and self._watch_steps(wall_s - started_s, wall_s - monotonic_s)
        known_s = self._typed_s if gps_s is None else gps_s + wall_s - started_s
        was_known, was_possible = self.is_known, can_be_now(self._now_unix_s)
        is_typed, self._is_newly_typed = self._is_newly_typed and gps_s is None, False
        self.is_known = known_s is not None
        error_s = self._stepped_s + self._carried_s if known_s is None else known_s
        change_s = abs(error_s - self._stream_lead_s - self.offset_s)
        if not is_typed and change_s <= (_GPS_TOLERANCE_S if self.is_known else _MIN_STEP_S):
            return None
        self.offset_s = round(error_s - self._stream_lead_s, 3)
        is_news = is_typed or self.is_known != was_known or (has_stepped and not self.is_known)
        is_drift = not is_news and change_s < _MAX_DRIFT_S
        return Correction(self.offset_s, is_drift, not is_drift and (self.is_known or not was_possible))

    @property
    def _now_unix_s(self) -> float:
        return steady_unix_s() + self._stream_lead_s + self.offset_s

    def _watch_steps(self, stepped_s: float, wall_lead_s: float) -> bool:
        jump_s, self._wall_lead_s = wall_lead_s - self._wall_lead_s, wall_lead_s
        if abs(jump_s) > _MIN_STEP_S:
            self._last_step = (time.monotonic(), jump_s)
        has_stepped, self._stepped_s = abs(stepped_s - self._stepped_s) > _MIN_STEP_S, stepped_s
        if has_stepped:
            self._carried_s = 0.0  # whoever set the clock has taken its old error out
        return has_stepped
