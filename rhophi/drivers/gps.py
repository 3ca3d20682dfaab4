"""Position and time from an NMEA 0183 receiver on a serial port."""

import contextlib
import logging
import threading
import time
from collections import deque
from typing import Any

import pynmea2
import serial

from rhophi.core.position import Position
from rhophi.core.site.gps import GpsSettings

_MAX_SENTENCE_BYTES = 200
_FIX_LIFETIME_S = 3.0
_RETRY_S = 1.0
_MAX_ELEVATION_M = 1e5
_CLOCK_SAMPLES = 5

logger = logging.getLogger(__name__)


class Gps:
    """Listens on a thread of its own. An absent or lost receiver shows in `problem` and raises nothing."""

    def __init__(self, settings: GpsSettings) -> None:
        self._stop = threading.Event()
        self._has_time = threading.Event()
        self._fault: str | None = None
        self._fix: tuple[float, Position] | None = None
        self._elevation_m: float | None = None
        self._clock_offsets_s: deque[float] = deque(maxlen=_CLOCK_SAMPLES)
        self._thread = threading.Thread(target=self._run, args=(settings,), name="gps", daemon=True)
        self._thread.start()

    @property
    def position(self) -> Position | None:
        """None without a current fix: an old one belongs to another station."""
        fix = self._fix
        return fix[1] if fix is not None and time.monotonic() - fix[0] < _FIX_LIFETIME_S else None

    @property
    def clock_offset_s(self) -> float | None:
        """UTC less the computer's clock. Sentences always arrive late, so the least late one is used."""
        return max(self._clock_offsets_s.copy(), default=None)

    @property
    def problem(self) -> str | None:
        return self._fault or (None if self.position else "the GPS has no fix")

    def wait_for_time(self, timeout_s: float) -> None:
        self._has_time.wait(timeout_s)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self, settings: GpsSettings) -> None:
        while not self._stop.is_set():
            try:
                with serial.Serial(settings.port, settings.baud, timeout=0.2, exclusive=True) as port:
                    self._fault = None
                    self._listen(port)
            except (OSError, ValueError) as error:
                if self._fault is None:
                    logger.warning("cannot read the GPS on %s: %s", settings.port, error)
                self._fault = f"cannot read the GPS on {settings.port}; check its cable and [gps] port"
                self._stop.wait(_RETRY_S)

    def _listen(self, port: serial.Serial) -> None:
        pending = b""
        while not self._stop.is_set():
            *lines, pending = (pending + port.read(max(1, port.in_waiting))).split(b"\n")
            pending = pending[-_MAX_SENTENCE_BYTES:]
            for line in lines:
                self.hear(line)

    def hear(self, line: bytes) -> None:
        # Whatever is wrong with a sentence, the next one comes in a second.
        with contextlib.suppress(ValueError, TypeError, AttributeError, IndexError, OverflowError):
            self._take(pynmea2.parse(line[line.rindex(b"$") :].decode("ascii").strip(), check=True))

    def _take(self, sentence: Any) -> None:
        if not isinstance(sentence, pynmea2.GGA | pynmea2.RMC):
            return
        if not (sentence.is_valid and sentence.lat and sentence.lon):
            self._fix = self._elevation_m = None
            return
        if isinstance(sentence, pynmea2.GGA):
            is_possible = sentence.altitude is not None and abs(sentence.altitude) < _MAX_ELEVATION_M
            self._elevation_m = float(sentence.altitude) if is_possible else None
        if abs(sentence.latitude) <= 90 and abs(sentence.longitude) <= 180:
            self._fix = (time.monotonic(), Position(sentence.latitude, sentence.longitude, self._elevation_m))
        if isinstance(sentence, pynmea2.RMC):
            self._clock_offsets_s.append(sentence.datetime.timestamp() - time.time())
            self._has_time.set()
