"""An open serial port, and the one place where pyserial's errors are translated."""

import errno
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event

import serial

from rhophi.core.errors import DeviceError, RhophiError
from rhophi.drivers.serial.other_readers import SharedPortError, other_programs

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)

_READ_S = 0.05
_READ_BYTES = 1 << 16
_MAX_ANSWER_BYTES = 4096
_MAX_DRAIN_S = 2.0


class SerialLink:
    """Every wait ends early, with a RhophiError, once `closing` is set."""

    def __init__(self, port: str, baud: int, closing: Event) -> None:
        self.port, self._closing = port, closing
        try:
            self._serial = serial.Serial(port, baud, timeout=_READ_S, write_timeout=0.5, exclusive=True)
            if sys.platform == "win32":
                self._serial.set_buffer_size(rx_size=16 * _READ_BYTES)
        except _PORT_ERRORS as error:
            raise DeviceError(f"cannot open {port}: {_why_not(port, error)}") from error

    def read(self) -> bytes:
        """What arrives within a twentieth of a second."""
        with self._translated():
            return self._serial.read(_READ_BYTES)

    def write(self, data: bytes) -> None:
        with self._translated():
            self._serial.write(data)

    def ask(self, command: bytes, ending: re.Pattern[bytes], timeout_s: float) -> bytes:
        """The answer so far, as soon as it holds `ending` or the time is up."""
        self.write(command)
        answer, deadline_s = b"", time.monotonic() + timeout_s
        while not ending.search(answer) and time.monotonic() < deadline_s:
            answer = (answer + self._read_waiting())[-_MAX_ANSWER_BYTES:]
        return answer

    def drain(self, quiet_s: float) -> bool:
        """Throw input away until none has come for `quiet_s`. False if it keeps coming."""
        began_s = heard_s = time.monotonic()
        while time.monotonic() - heard_s < quiet_s:
            if self._read_waiting():
                heard_s = time.monotonic()
                if heard_s - began_s > _MAX_DRAIN_S:
                    return False
        return True

    def idle(self, length_s: float) -> None:
        """Throw input away for this long."""
        deadline_s = time.monotonic() + length_s
        while time.monotonic() < deadline_s:
            self._read_waiting()

    def blame_other_readers(self) -> None:
        """Call when data are missing. Raises if the port is still there, and another program has it open."""
        if self._is_plugged_in() and (programs := other_programs(self.port)):
            raise SharedPortError(self.port, programs)

    def close(self, last_command: bytes = b"") -> None:
        with suppress(*_PORT_ERRORS):
            self._serial.write(last_command)
        with suppress(*_PORT_ERRORS):
            self._serial.close()

    def _read_waiting(self) -> bytes:
        if self._closing.is_set():
            raise RhophiError(f"{self.port} is being closed")
        with self._translated():
            return self._serial.read(max(1, self._serial.in_waiting))

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS as error:
            # pyserial says this both of an unplugged port, and of bytes that went before it could read them.
            if "returned no data" in str(error) and self._is_plugged_in():
                raise SharedPortError(self.port, other_programs(self.port)) from error
            raise DeviceError(f"the serial port {self.port} is gone; check its cable") from error

    def _is_plugged_in(self) -> bool:
        try:
            return self._serial.in_waiting >= 0
        except _PORT_ERRORS:
            return False


def _why_not(port: str, error: Exception) -> str:
    """The cause and cure. On Windows there is no errno, and of the text only the type's name is English."""
    number = getattr(error, "errno", None)
    if number in (errno.EAGAIN, errno.EBUSY) or (not number and "PermissionError(" in str(error)):
        programs = " and ".join(other_programs(port))
        return "it is in use; close the other program that reads it" + (programs and f": {programs}")
    cause = os.strerror(number) if number else error
    if number == errno.EACCES:
        return f"{cause}; give your user access to it (on Linux, join the group dialout)"
    return f"{cause}; plug it in, or see `rhophi devices`"


def quote(data: bytes) -> str:
    """The end of what a device sent, fit for a message."""
    return repr(data[-80:]).removeprefix("b") if data else "nothing"
