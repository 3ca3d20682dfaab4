"""A DATAQ DI-4108."""

import time

import numpy as np

from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.stream import Block
from rhophi.simulator.devices.device import EmulatedDevice, to_counts
from rhophi.simulator.scene import Scene

_CLOCK_HZ = 60e6
_RANGES_V = (10.0, 5.0, 2.0, 1.0, 0.5, 0.2)
_INFO = {"0": "DATAQ", "1": "4108"}
_IDLE_DIGITAL_PORT = 0x7F00
_MAX_COMMAND_BYTES = 64
_SLOW_COMMANDS, _SLOW_S = ("stop", "encode"), 1.0  # as a user of a real unit measured


class Dataq(EmulatedDevice):
    range_v = 5.0

    def __init__(self, scene: Scene) -> None:
        divisor = round(_CLOCK_HZ / min(max(scene.sample_rate_hz, 20.0), 160000.0))
        decimation = -(-divisor // 65535)
        super().__init__(scene, _CLOCK_HZ / (divisor // decimation * decimation), CHANNEL_NAMES)
        self._typed = b""
        self._late_echo, self._busy_until_s = "", 0.0
        self._entries = [0]
        self._numbers = {"srate": 60000, "dec": 1}

    def source_keys(self) -> dict[str, object]:
        return {"driver": "dataq", "range_v": self.range_v}

    def receive(self, data: bytes) -> bytes:
        """Whatever comes while a slow command is carried out is lost."""
        if time.monotonic() < self._busy_until_s:
            return b""
        answer, self._late_echo = self._late_echo, ""
        *lines, rest = (self._typed + data).split(b"\r")
        self._typed = rest[-_MAX_COMMAND_BYTES:]
        for line in lines:
            echo = self._carry_out(line.decode("ascii", "ignore").strip())
            if echo.startswith(_SLOW_COMMANDS):
                self._typed, self._late_echo, self._busy_until_s = b"", echo, time.monotonic() + _SLOW_S
                break
            answer += echo
        return answer.encode()

    def encode(self, block: Block) -> bytes:
        volts = self.volts(block, 8)
        words = np.full((block.length, len(self._entries)), _IDLE_DIGITAL_PORT, "<i2")
        for column, entry in enumerate(self._entries):
            if entry & 0xF < 8:
                words[:, column] = to_counts(volts[:, entry & 0xF] / _RANGES_V[entry >> 8], 16)
        return words.tobytes()

    def _carry_out(self, command: str) -> str:
        match command.split():
            case ["stop"]:
                self.sending = None
            case _ if self.sending is not None:
                return ""
            case ["start", *_]:
                self.start(_CLOCK_HZ / (self._numbers["srate"] * self._numbers["dec"]))
                return ""
            case ["info", topic] if topic in _INFO:
                return f"{command} {_INFO[topic]}\r"
            case ["slist", position, entry] if (position + entry).isdigit() and int(entry) >> 8 < 6:
                self._entries[int(position) :] = [int(entry)]
            case ["srate" | "dec" as name, number] if number.isdigit() and int(number) > 0:
                self._numbers[name] = int(number)
        return f"{command}\r"
