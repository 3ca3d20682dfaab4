"""A serial converter that numbers its scans, and the real daemon reading it from a terminal of its own."""

import os
import select
import struct
import subprocess
import sys
import threading
import time
import zlib
from contextlib import ExitStack, suppress

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.daemon.client import send_command
from tests.support.command import ANY_PORT, RHOPHI, reserved_port, wait_until
from tests.support.outside import require_posix

if sys.platform != "win32":
    import termios
    import tty

RATE_HZ, CARRIER_HZ, _SCANS = 1000, 200, 20
PATIENCE_S = 120
SITE = f"""
channels = {{ ex = {{ input = 1, scale = 1 }}, hy = {{ input = 2, scale = 1 }} }}
carriers = [{{ frequency_hz = {CARRIER_HZ}, modulation = "cw" }}]
station.name = "L1-1"

[source]
driver = "frames"
device = "PORT"
baud = 921600
sample_rate_hz = {RATE_HZ}
inputs = 3

[source.frame]
sync = "A5 5A"
length_bytes = {10 + 12 * _SCANS}
byte_order = "little"
sample_type = "float32"
samples_at = 6
scans = {_SCANS}
counter_at = 2
counter_bytes = 4
checksum = "crc32"
"""


class NumberingConverter:
    """Inputs 1 and 2 are ex and hy over a uniform earth of `rho_ohm_m`. Input 3 is the scan's number."""

    def __init__(self):
        self.rho_ohm_m = 100.0
        self.sent = 0  # the number of the next scan
        require_posix("pseudo-terminals")
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.site = SITE.replace("PORT", os.ttyname(self._far))
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def close(self):
        self._done.set()
        self._thread.join()
        os.close(self._near)
        os.close(self._far)

    def _send(self):
        rng, start_s = np.random.default_rng(0), time.monotonic()
        while not self._done.wait(max(0.0, start_s + (self.sent + _SCANS) / RATE_HZ - time.monotonic())):
            numbers = np.arange(self.sent, self.sent + _SCANS)
            h = np.exp(2j * np.pi * CARRIER_HZ * numbers / RATE_HZ)
            z = np.sqrt(5j * CARRIER_HZ * self.rho_ohm_m)  # in (mV/km)/nT, from Cagniard's formula
            noise = 0.003 * rng.standard_normal((2, _SCANS))
            scans = np.column_stack([(z * h).real + abs(z) * noise[0], h.real + noise[1], numbers])
            frame = b"\xa5\x5a" + struct.pack("<I", self.sent // _SCANS) + scans.astype("<f4").tobytes()
            with suppress(BlockingIOError):  # nobody is reading
                os.write(self._near, frame + struct.pack("<I", zlib.crc32(frame)))
            self.sent += _SCANS


class FieldDaemon:
    """`rhophi run`, which has answered once when this returns."""

    def __init__(self, site, survey):
        self.screen = ""
        self._stack = ExitStack()
        require_posix("pseudo-terminals")
        self._near, self._far = os.openpty()
        self._control = f"tcp://127.0.0.1:{self._stack.enter_context(reserved_port())}"
        command = [*RHOPHI, "run", site, "--out", survey, "--headless", "--web", "off"]
        command += ["--publish", ANY_PORT, "--control", self._control]
        self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=self._far, stderr=self._far)
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._read_screen)
        self._thread.start()
        try:
            wait_until(self._answers, PATIENCE_S)
        except BaseException:
            self.close()
            raise

    def ask(self, command, **arguments):
        """Again, as she would, if a busy machine held it up."""
        while True:
            try:
                return send_command(self._control, command, timeout_s=PATIENCE_S, **arguments)
            except RhophiError as error:
                if "give it again" not in str(error):
                    raise

    def pause_terminal(self, is_paused=True):
        """What Ctrl-S and Ctrl-Q do."""
        termios.tcflow(self._far, termios.TCOOFF if is_paused else termios.TCOON)

    def close(self):
        self.process.kill()
        self.process.wait()
        self._done.set()
        self._thread.join()
        os.close(self._near)
        os.close(self._far)
        self._stack.close()

    def _answers(self):
        assert self.process.poll() is None, f"the daemon did not start:\n{self.screen}"
        with suppress(RhophiError):
            return "taking commands" in self.screen and send_command(self._control, "status")

    def _read_screen(self):
        while (is_ready := select.select([self._near], [], [], 0.1)[0]) or not self._done.is_set():
            if is_ready:
                self.screen += os.read(self._near, 65536).decode(errors="replace")
