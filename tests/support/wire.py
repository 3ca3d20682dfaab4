"""Bytes as each serial protocol describes them, and a scripted device on a pseudo-terminal."""

import itertools
import os
import select
import struct
import threading
import time
from contextlib import contextmanager

import pytest
from serial.tools.list_ports_common import ListPortInfo

from rhophi.core.site import Site
from tests.support.outside import require_posix

needs_terminals = pytest.mark.posix("pseudo-terminals")

# A5 5A, a 16-bit counter, two big-endian int24 and a CRC.
FRAME = {"sync": "A5 5A", "length_bytes": 12, "byte_order": "big", "counter_at": 2, "counter_bytes": 2}
FRAME |= {"samples_at": 4, "sample_type": "int24", "checksum": "crc16-ccitt"}
SOURCES = {
    "dataq": {"driver": "dataq", "sample_rate_hz": 1000, "inputs": 2, "range_v": 2},
    "cyton": {"driver": "cyton", "range_v": 0.1875},
    "ads1256": {"driver": "lines", "sample_rate_hz": 100, "inputs": 4, "line": {"decimals": 4}},
    "frames": {"driver": "frames", "sample_rate_hz": 500, "inputs": 2, "range_v": 2.5, "frame": FRAME},
    "lemi424": {"driver": "lemi424"},
    "lemi025": {"driver": "lemi036"},
}


def site_with(source, channels=None):
    return Site.model_validate({"source": source, "channels": channels or {"ex": {"input": 1}}})


def usb_port(name, serial_number="A1", location="1-1"):
    port = ListPortInfo(str(name), skip_link_detection=True)
    port.vid, port.pid, port.serial_number, port.location = 0x0403, 0x6015, serial_number, location
    return port


def count(scan, column, bits):
    """A signed count that differs from its neighbours in every byte."""
    return (scan * 2654435761 + column * 40503001) % 2**bits - 2 ** (bits - 1)


def crc16(data, register):
    for byte in data:
        register ^= byte << 8
        for _ in range(8):
            register = (register << 1 ^ (0x1021 if register & 0x8000 else 0)) & 0xFFFF
    return register


def dataq_frame(n):
    counts = [count(n, column, 16) for column in range(2)]
    return struct.pack("<3h", *counts, 0x7F00), [[2 * each / 32768 for each in counts]]


def cyton_frame(n):
    counts = [count(n, column, 24) for column in range(8)]
    data = b"".join(each.to_bytes(3, "big", signed=True) for each in counts)
    packet = bytes([0xA0, n % 256]) + data + b"\xa0\x00\xc0\xa0\x01\x02" + bytes([0xC0 + n % 16])
    return packet, [[each * 4.5 / 24 / (2**23 - 1) for each in counts]]


def ads1256_frame(n):
    volts = [count(n, column, 16) / 1e4 for column in range(4)]
    return "\t".join(f"{each:.4f}" for each in volts).encode() + b"\r\n", [volts]


def custom_frame(n):
    counts = [count(n, column, 24) for column in range(2)]
    body = b"\xa5\x5a" + struct.pack(">H", n % 65536)
    body += b"".join(each.to_bytes(3, "big", signed=True) for each in counts)
    return body + struct.pack(">H", crc16(body, 0xFFFF)), [[2.5 * each / 2**23 for each in counts]]


def lemi424_frame(n):
    values = [count(n, column, 24) / 1000 for column in range(7)]
    b, e = (" ".join(f"{each:9.3f}" for each in part) for part in (values[:3], values[3:]))
    line = f"2024 02 29 23 {n // 60:02} {n % 60:02} {b}  21.50  19.25 {e} 12.40  310.0 "
    return f"{line}5130.00000 N 00007.50000 W 11 2 0\r\n".encode(), [values]


def lemi025_frame(n):
    fields_ut = [[count(10 * n + row, column, 20) / 8192 for column in range(3)] for row in range(10)]
    frame = bytearray(153)
    frame[0:4] = b"L036"
    frame[5:11] = bytes(16 * (each // 10) + each % 10 for each in (24, 2, 29, 23, n // 60, n % 60))
    struct.pack_into("<30f", frame, 28, *(each for row in fields_ut for each in row))
    frame[150:152] = b"\x7cA"
    return bytes(frame), [[1000 * each for each in row] for row in fields_ut]


# Each gives frame n's bytes, and its scans in volts, nT or mV/km.
FRAMES = {
    "dataq": dataq_frame,
    "cyton": cyton_frame,
    "ads1256": ads1256_frame,
    "frames": custom_frame,
    "lemi424": lemi424_frame,
    "lemi025": lemi025_frame,
}


def wire_bytes(name, numbers):
    return b"".join(FRAMES[name](n)[0] for n in numbers)


def true_scans(name, numbers):
    return [scan for n in numbers for scan in FRAMES[name](n)[1]]


class Script:
    """What the device's side of a pseudo-terminal can do."""

    def __init__(self, end):
        self._end, self.heard, self.unplugged = end, b"", threading.Event()

    def until(self, ending):
        """What the driver sends next, up to this ending."""
        text = b""
        while not text.endswith(ending):
            self.pause(0)
            if select.select([self._end], [], [], 0.02)[0]:
                text += os.read(self._end, 1)
        self.heard += text
        return text

    def send(self, data):
        while data:
            self.pause(0)
            if select.select([], [self._end], [], 0.02)[1]:
                data = data[os.write(self._end, data) :]

    def stream(self, name, numbers, frame_s):
        began_s = time.monotonic()
        for step, n in enumerate(numbers):
            self.pause(began_s + step * frame_s - time.monotonic())
            self.send(wire_bytes(name, [n]))

    def pause(self, length_s):
        if self.unplugged.wait(max(0, length_s)):
            raise EOFError

    def be_started(self, name, model=b"4108"):
        if name == "dataq":
            while (command := self.until(b"\r")) != b"start\r":
                more = {b"info 0\r": b" DATAQ", b"info 1\r": b" " + model}.get(command, b"")
                self.send(command[:-1] + more + b"\r\n\0")
        elif name == "cyton":
            self.until(b"v")
            self.send(b"OpenBCI V3 8-16 channel\n$$$")
            for _ in range(8):
                self.send(b"Success: Channel set for " + self.until(b"X")[1:2] + b"$$$")
            self.until(b"b")


def stream_frames(script):
    script.stream("frames", itertools.count(), 1 / 500)


@contextmanager
def scripted_port(link, act):
    """Runs act(script) behind a new pseudo-terminal, which `link` names. Leaving unplugs it."""
    require_posix("pseudo-terminals")
    import tty

    device_end, driver_end = os.openpty()
    tty.setraw(driver_end)
    os.set_blocking(device_end, False)
    link.symlink_to(os.ttyname(driver_end))
    script = Script(device_end)

    def run():
        try:
            act(script)
        except EOFError:
            return

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield script
    finally:
        script.unplugged.set()
        thread.join()
        link.unlink()
        os.close(device_end)
        os.close(driver_end)
