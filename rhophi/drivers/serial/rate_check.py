"""Whether a device delivers at the rate that frequencies and resistivities are computed from."""

_WINDOW_S = 10.0
_TOLERANCE = 0.01


class RateCheck:
    """Two windows in a row must err the same way: one loss, or one stall and its burst, is no wrong rate."""

    def __init__(self, sample_rate_hz: float) -> None:
        self._stated_hz = sample_rate_hz
        self._window_start_s: float | None = None
        self._scan_count = 0
        self._last_hz = sample_rate_hz
        self.wrong_rate_hz: float | None = None

    def count(self, scan_count: int, arrival_s: float) -> None:
        if self._window_start_s is None:
            self._window_start_s = arrival_s
            return
        self._scan_count += scan_count
        if arrival_s - self._window_start_s < _WINDOW_S:
            return
        rates_hz = self._last_hz, self._scan_count / (arrival_s - self._window_start_s)
        too_fast = min(rates_hz) > self._stated_hz * (1 + _TOLERANCE)
        too_slow = max(rates_hz) < self._stated_hz * (1 - _TOLERANCE)
        self.wrong_rate_hz = sum(rates_hz) / 2 if too_fast or too_slow else None
        self._last_hz, self._window_start_s, self._scan_count = rates_hz[1], arrival_s, 0
