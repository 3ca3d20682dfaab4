"""Position and time from an NMEA 0183 receiver on a serial port."""

import logging
import math
import threading
import time
from collections import deque
from contextlib import closing

from serial.tools.list_ports import comports

from rhophi.core.clock import GPS_ERA_S, date_text, elapsed_s, true_gps_time
from rhophi.core.errors import DeviceError, RhophiError
from rhophi.core.position import Position
from rhophi.core.site.gps import GpsSettings
from rhophi.drivers.nmea import Sentence, parse_sentence
from rhophi.drivers.serial.link import SerialLink
from rhophi.drivers.serial.other_readers import SHARED_FOR_S, SharedPortError
from rhophi.drivers.serial.ports import PortFinder, PortLister

_MAX_SENTENCE_BYTES = 200
_FIX_LIFETIME_S = 3.0
_SILENCE_S = 5.0  # receivers send each second, with a fix or without
_RETRY_S = 1.0
_CLOCK_SAMPLES = 5
_NOTICE_S = 20.0  # a corrected date is told only for so long, since any problem makes the verdict doubtful
_UNDATED_SENTENCES = 30  # ten seconds of GGA, GNS and GLL
_UNDATED_TOLERANCE_S = 3.0  # a sentence's delay, and the leap seconds that a cold receiver may lack
_DAY_S = 86400.0

logger = logging.getLogger(__name__)


class Gps:
    """Listens on a thread of its own. An absent or lost receiver shows in `problem` and raises nothing."""

    def __init__(self, settings: GpsSettings, list_ports: PortLister = comports) -> None:
        self._stop = threading.Event()
        self._has_time = threading.Event()
        self._fault: str | None = None
        self._has_spoken, self._shared_until_s = False, -math.inf
        self._fix: tuple[float, Position] | None = None
        self._fix_talker = ""
        self._elevation: tuple[float, float | None] = -math.inf, None
        self._utc_leads_s: deque[float] = deque(maxlen=_CLOCK_SAMPLES)  # over elapsed_s()
        self._undated_count = 0
        self._time_problem: tuple[str, float] | None = None  # and until when it is shown
        self._thread = threading.Thread(
            target=self._run, args=(settings, list_ports), name="gps", daemon=True
        )
        self._thread.start()

    @property
    def position(self) -> Position | None:
        """None without a current fix: an old one belongs to another station."""
        fix = self._fix
        return fix[1] if fix is not None and elapsed_s() - fix[0] < _FIX_LIFETIME_S else None

    @property
    def clock_offset_s(self) -> float | None:
        """UTC less the computer's clock as it is now, even if that has been set since the last sentence.

        Sentences always arrive late, so the least late one is used.
        """
        lead_s = max(self._utc_leads_s.copy(), default=None)
        return None if lead_s is None else lead_s + elapsed_s() - time.time()

    @property
    def problem(self) -> str | None:
        if self._fault or not self.position:
            return self._fault or "the GPS has no fix"
        told = self._time_problem
        return told[0] if told is not None and elapsed_s() < told[1] else None

    def wait_for_time(self, timeout_s: float) -> None:
        self._has_time.wait(timeout_s)

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _run(self, settings: GpsSettings, list_ports: PortLister) -> None:
        finder = logged = None
        while not self._stop.is_set():
            try:
                finder = finder or PortFinder(settings.port, list_ports, "port in [gps]")
                with closing(SerialLink(finder.find(), settings.baud, self._stop)) as link:
                    self._listen(link)
            except RhophiError as error:
                self._fault = f"cannot read the GPS on {settings.port}: {error}"
                if self._fault != logged:
                    logger.warning("%s", logged := self._fault)
                if isinstance(error, SharedPortError):
                    self._shared_until_s = time.monotonic() + SHARED_FOR_S
                if finder is not None and not self._has_spoken:
                    finder.forget()
                self._stop.wait(_RETRY_S)
        if finder is not None:
            finder.forget()

    def _listen(self, link: SerialLink) -> None:
        pending, is_garbled, understood_s = b"", False, time.monotonic()
        while not self._stop.is_set():
            data = link.read()
            *lines, pending = (pending + data).replace(b"\r", b"\n").split(b"\n")
            pending, is_garbled = pending[-_MAX_SENTENCE_BYTES:], is_garbled or bool(data.strip())
            for line in lines:
                if self.hear(line):
                    self._has_spoken, is_garbled, understood_s = True, False, time.monotonic()
                    if understood_s >= self._shared_until_s:
                        self._fault = None
            if time.monotonic() - understood_s > _SILENCE_S:
                link.blame_other_readers()
                raise DeviceError(
                    "it sends no NMEA; check port and baud in [gps] (often 4800, 9600 or 38400)"
                    if is_garbled
                    else "it sends nothing; check its cable and [gps] port"
                )

    def hear(self, line: bytes) -> bool:
        """Whether it was a sound sentence."""
        if (sentence := parse_sentence(line)) is None:
            return False
        # A receiver that reports each system by itself may have a fix from only one.
        if sentence.denies_fix and sentence.talker == self._fix_talker:
            self._fix, self._elevation = None, (-math.inf, None)
        elif sentence.position is not None:
            self._take_position(sentence, sentence.position)
        if self.position is not None and sentence.unix_s is not None:
            self._take_time(sentence.unix_s)
        elif sentence.position is not None and sentence.time_of_day_s is not None:
            self._check_time_of_day(sentence.time_of_day_s)
        return True

    def _take_position(self, sentence: Sentence, position: Position) -> None:
        now_s = elapsed_s()
        if sentence.kind in ("GGA", "GNS"):
            self._elevation = now_s, position.elevation_m
        elif now_s - self._elevation[0] < _FIX_LIFETIME_S:
            position = position._replace(elevation_m=self._elevation[1])
        self._fix, self._fix_talker = (now_s, position), sentence.talker

    def _take_time(self, reported_s: float) -> None:
        self._undated_count = 0
        true_s = true_gps_time(reported_s, time.time())
        if true_s is None:
            self._tell(
                f"the GPS gives the date {date_text(reported_s)}, which cannot be right, so its time is not "
                "used; update its firmware, and check the computer's clock"
            )
            return
        if eras := round((true_s - reported_s) / GPS_ERA_S):
            self._tell(
                f"the GPS's date is {1024 * abs(eras)} weeks {'early' if eras > 0 else 'late'}, and has been "
                f"corrected to {date_text(true_s)}; if that is not today, remove [gps] and give --time",
                _NOTICE_S,
            )
        else:
            self._time_problem = None
        self._utc_leads_s.append(true_s - elapsed_s())
        self._has_time.set()

    def _check_time_of_day(self, time_of_day_s: float) -> None:
        """Without a date it can show that the computer's clock is wrong, but not by how much."""
        self._undated_count += 1
        if self._undated_count < _UNDATED_SENTENCES or self._utc_leads_s:
            return
        if abs(math.remainder(time_of_day_s - time.time(), _DAY_S)) < _UNDATED_TOLERANCE_S:
            self._time_problem = None
        else:
            self._tell(
                "the computer's clock differs from the GPS, which sends no date to correct it by; "
                "set the clock, or switch on the receiver's sentence RMC or ZDA"
            )

    def _tell(self, problem: str, length_s: float = math.inf) -> None:
        if self._time_problem is None or self._time_problem[0] != problem:
            logger.warning("%s", problem)
            self._time_problem = problem, elapsed_s() + length_s
