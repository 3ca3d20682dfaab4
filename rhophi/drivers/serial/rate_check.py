"""Whether a device delivers at the rate that frequencies and resistivities are computed from."""

import logging
import statistics
from collections import deque

from rhophi.drivers.serial.framer import ScanRun

_WINDOW_S = 10.0
_WINDOWS_KEPT = 15
_TOLERANCE = 0.01

logger = logging.getLogger(__name__)


class RateCheck:
    """The median of 10 s windows decides, so one loss, or a stall and its burst, is not a wrong rate."""

    def __init__(self, sample_rate_hz: float, position_modulus: int | None = None) -> None:
        self._stated_hz, self._modulus = sample_rate_hz, position_modulus
        self._window_start_s: float | None = None
        self._next_position: int | None = None
        self._scan_count = 0
        self._rates_hz: deque[float] = deque(maxlen=_WINDOWS_KEPT)
        self.wrong_rate_hz: float | None = None

    def interrupt(self) -> None:
        """No window spans two connections. A wrong rate that was found still holds."""
        self._window_start_s = self._next_position = None

    def count(self, runs: list[ScanRun], arrival_s: float) -> None:
        for run in runs:
            self._scan_count += self._lost_before(run) + run.samples.shape[1]
        if self._window_start_s is not None:
            if arrival_s - self._window_start_s < _WINDOW_S:
                return
            self._judge(self._scan_count / (arrival_s - self._window_start_s))
        self._window_start_s, self._scan_count = arrival_s, 0

    def _lost_before(self, run: ScanRun) -> int:
        """Scans that the counter shows as lost. The device took them, so they count towards its rate."""
        if self._modulus is None or run.position is None:
            return 0
        expected, self._next_position = self._next_position, run.position + run.samples.shape[1]
        return 0 if expected is None else (run.position - expected) % self._modulus

    def _judge(self, window_hz: float) -> None:
        rates_hz = self._rates_hz
        rates_hz.append(window_hz)
        if len(rates_hz) < 2:
            return
        too_fast = statistics.median_low(rates_hz) > self._stated_hz * (1 + _TOLERANCE)
        too_slow = statistics.median_high(rates_hz) < self._stated_hz * (1 - _TOLERANCE)
        self.wrong_rate_hz = statistics.median(rates_hz) if too_fast or too_slow else None
        if len(rates_hz) == _WINDOWS_KEPT - 1:
            logger.info("by the computer's clock, the device runs at %.4g Hz", statistics.median(rates_hz))
