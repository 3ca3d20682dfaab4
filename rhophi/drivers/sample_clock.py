"""Sample indexes for a live input, with gaps where the clock shows that samples went missing."""

import math

CLOCK_STEP_S = 0.5
_LATE_S = 0.15
_PATIENCE_S = 1.0  # a buffered burst catches up within this time; lost samples never do
_MAX_RATE_ERROR = 1e-3


class SampleClock:
    """Drivers' overflow flags miss some losses, so the count is also compared with the time of day."""

    def __init__(self, sample_rate_hz: float, anchor_unix_s: float) -> None:
        self._rate_hz = sample_rate_hz
        self._anchor_unix_s = anchor_unix_s
        self._last_arrival_s = anchor_unix_s
        self._next_index = 0
        self._usual_lag_s = 0.0
        self._late_since_s: float | None = None
        self._least_delay_s = math.inf

    def place(self, length: int, arrival_unix_s: float, *, skipped: int = 0, broken: bool = False) -> int:
        """A block's first index. `skipped` is a known loss before it, `broken` one of unknown size."""
        self._next_index += skipped
        lag_s = arrival_unix_s - self._anchor_unix_s - (self._next_index + length) / self._rate_hz
        # The usual lag follows a slow converter upwards, but no faster than a crystal can be wrong.
        self._usual_lag_s = min(lag_s, self._usual_lag_s + _MAX_RATE_ERROR * length / self._rate_hz)
        delay_s = lag_s - self._usual_lag_s
        stalled = arrival_unix_s - self._last_arrival_s > _PATIENCE_S + length / self._rate_hz
        stepped_back = arrival_unix_s < self._last_arrival_s - CLOCK_STEP_S
        self._last_arrival_s = arrival_unix_s
        if broken or stepped_back:
            self._skip(delay_s)
        elif delay_s <= _LATE_S:
            self._late_since_s = None
        elif self._late_since_s is None or stalled:
            self._late_since_s, self._least_delay_s = arrival_unix_s, delay_s
        else:
            self._least_delay_s = min(self._least_delay_s, delay_s)
            if arrival_unix_s - self._late_since_s >= _PATIENCE_S:
                self._skip(self._least_delay_s)
        start_index = self._next_index
        self._next_index += length
        return start_index

    def _skip(self, lost_s: float) -> None:
        self._next_index += max(1, round(lost_s * self._rate_hz))
        self._late_since_s = None
