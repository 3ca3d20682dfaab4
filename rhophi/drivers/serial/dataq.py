"""The DATAQ DI-2108 and DI-4108 in CDC mode."""

import functools
import logging
import math
import re

import numpy as np

from rhophi.core.errors import DeviceError, RhophiError
from rhophi.core.site import Site
from rhophi.drivers.serial.framer import MAX_WITHHELD_SCANS, ScanRun
from rhophi.drivers.serial.link import SerialLink, quote
from rhophi.drivers.serial.profile import Profile, choose_range, highest_input

_CLOCK_HZ = 60_000_000
_MIN_DIVISOR, _MAX_DIVISOR, _MAX_DECIMATION = 375, 65535, 512
_MIN_RATE_HZ = 20.0  # below it, packets come too seldom to notice a fault in time
_DEFAULT_RATE_HZ = 1000.0
_RANGES_V = (10.0, 5.0, 2.0, 1.0, 0.5, 0.2)  # by range code
_ANALOG_INPUTS = 8
_DIGITAL_PORT = 8
_PACKET_S = 0.02
_ANSWER_S = 2.5  # a real DI-4108 takes a second over `stop` and `encode`, and loses what is sent meanwhile

logger = logging.getLogger(__name__)


class DataqFramer:
    """The stream has no sync word, so each scan is made to end in the digital port, which never changes.

    After a lost or added byte something else stands in its place. That may match by chance for a scan or two,
    so the last few are held back.
    """

    def __init__(self, input_count: int, range_v: float, *, has_marker: bool) -> None:
        self._input_count, self._has_marker = input_count, has_marker
        self._scan_words = input_count + has_marker
        self._volts_per_count = np.float32(range_v / 32768)
        self._marker: int | None = None
        self._pending = b""
        self.is_lost = False

    def feed(self, data: bytes) -> list[ScanRun]:
        return [] if self.is_lost else self._take(self._pending + data, MAX_WITHHELD_SCANS)

    def finish(self) -> list[ScanRun]:
        # A unit whose buffer overflowed ends its stream with a notice in text.
        return [] if self.is_lost or b"stop" in self._pending else self._take(self._pending, 0)

    def _take(self, data: bytes, held_scans: int) -> list[ScanRun]:
        count = len(data) // (2 * self._scan_words)
        scans = np.frombuffer(data, "<i2", count * self._scan_words).reshape(count, self._scan_words)
        if self._has_marker and count:
            if self._marker is None:
                self._marker = int(scans[0, -1])
            if len(wrong := np.flatnonzero(scans[:, -1] != self._marker)):
                count, self.is_lost = int(wrong[0]), True
        count = max(0, count - held_scans)
        self._pending = b"" if self.is_lost else data[2 * self._scan_words * count :]
        return [ScanRun(scans[:count, : self._input_count].T * self._volts_per_count)] if count else []


def dataq_profile(site: Site) -> Profile:
    settings = site.source
    input_count = settings.inputs or highest_input(site)
    if input_count > _ANALOG_INPUTS:
        raise RhophiError(f"a DATAQ has {_ANALOG_INPUTS} inputs, not {input_count}; correct the site file")
    range_code = choose_range(settings, _RANGES_V)
    range_v = _RANGES_V[range_code]
    entries = [number | range_code << 8 for number in range(input_count)]
    entries += [_DIGITAL_PORT] if settings.check_alignment else []
    divisor, decimation = _divide_clock(settings.sample_rate_hz or _DEFAULT_RATE_HZ, len(entries))
    rate_hz = _CLOCK_HZ / (divisor * decimation)
    packet_code = min(7, max(0, math.floor(math.log2(_PACKET_S * rate_hz * 2 * len(entries) / 16))))
    commands = [
        "encode 0",
        f"ps {packet_code}",
        *(f"slist {position} {entry}" for position, entry in enumerate(entries)),
        "filter * 1",  # the default keeps only the last of the decimated samples, and so aliases
        f"dec {decimation}",
        f"srate {divisor}",
    ]
    return Profile(
        "the DATAQ",
        settings.baud or 115200,
        rate_hz,
        input_count,
        lambda: DataqFramer(input_count, range_v, has_marker=settings.check_alignment),
        functools.partial(_start, commands, range_v),
        b"stop\r",
        full_scale=range_v,
        gives_volts=True,
    )


def _divide_clock(rate_hz: float, entry_count: int) -> tuple[int, int]:
    """The divisor and decimation nearest to the rate. On a tie, more decimation filters better."""
    if not _MIN_RATE_HZ <= rate_hz <= _CLOCK_HZ / _MIN_DIVISOR:
        raise RhophiError(
            f"the driver dataq cannot sample at {rate_hz:g} Hz; set sample_rate_hz in [source] "
            f"between {_MIN_RATE_HZ:g} and {_CLOCK_HZ / _MIN_DIVISOR:g}"
        )
    ticks = _CLOCK_HZ / rate_hz
    # The top rate may be shared among the entries, so decimation never makes the converter run faster.
    most = min(_MAX_DECIMATION, max(1, int(ticks / (_MIN_DIVISOR * entry_count))))
    pairs = [(min(_MAX_DIVISOR, round(ticks / each)), each) for each in range(most, most // 2, -1)]
    return min(pairs, key=lambda pair: abs(pair[0] * pair[1] - ticks))


def _start(commands: list[str], range_v: float, link: SerialLink) -> None:
    link.ask(b"stop\r", _echo_of("stop"), _ANSWER_S)  # a unit that was scanning may give none
    if not link.drain(0.1):
        raise DeviceError(
            f"the device on {link.port} does not stop as a DATAQ would; check device in [source]"
        )
    _command(link, "info 0")
    _check_model(_command(link, "info 1"), range_v)
    for command in commands:
        _command(link, command)
    link.drain(0.1)  # one stray byte of an echo would shift every sample
    link.write(b"start\r")


def _command(link: SerialLink, command: str) -> bytes:
    """Its echo. It is sent once more if none comes, since the unit may still have been busy."""
    echo = _echo_of(command)
    for _ in range(2):
        answer = link.ask(f"{command}\r".encode(), echo, _ANSWER_S)
        if found := echo.search(answer):
            return found[0]
    raise DeviceError(
        f"no DATAQ answers on {link.port}: `{command}` gave {quote(answer)}; put the unit in CDC mode "
        "(its light blinks yellow), and check device in [source]"
    )


def _echo_of(command: str) -> re.Pattern[bytes]:
    return re.compile(re.escape(command.encode()) + rb"[^\r]*\r")


def _check_model(answer: bytes, range_v: float) -> None:
    model = re.search(rb"\d{4}", answer)
    if model is None:
        logger.warning("the DATAQ does not name its model; its range is taken to be %g V", range_v)
    elif model[0] not in (b"2108", b"4108"):
        raise RhophiError(f"this DATAQ is a DI-{model[0].decode()}; the driver needs a DI-2108 or DI-4108")
    elif model[0] == b"2108" and range_v != _RANGES_V[0]:
        raise RhophiError("the DI-2108 has only the range of 10 V; remove range_v from [source]")
