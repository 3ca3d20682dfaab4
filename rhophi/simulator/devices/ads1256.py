"""An ADS1256 board with the Curious Scientist example sketch."""

import math
import re

import numpy as np

from rhophi.core.stream import Block
from rhophi.simulator.devices.device import EmulatedDevice
from rhophi.simulator.scene import Scene

_CONVERSIONS_PER_S = (30000, 15000, 7500, 3750, 2000, 1000, 500, 100, 60, 50, 30, 25, 15, 10, 5, 2)
_FASTEST_CODE = 5  # that 115200 baud can carry
_SETTLING_S = 1.8e-4
_PRINTING_S = 3e-4
_COMMAND = re.compile(r"([PF])(\d{1,2})\D|([CDs])")


def _skew_s(rate_code: int) -> float:
    return 1 / _CONVERSIONS_PER_S[rate_code] + _SETTLING_S


def _scan_rate_hz(rate_code: int, input_count: int = 4) -> float:
    return 1 / (input_count * _skew_s(rate_code) + _PRINTING_S)


class Ads1256(EmulatedDevice):
    range_v = 5.0

    def __init__(self, scene: Scene) -> None:
        self._suitable_code = min(
            range(_FASTEST_CODE, len(_CONVERSIONS_PER_S)),
            key=lambda code: abs(math.log(_scan_rate_hz(code) / scene.sample_rate_hz)),
        )
        super().__init__(scene, _scan_rate_hz(self._suitable_code), scene.channel_names[:4])
        self._typed = ""
        self._gain, self._rate_code, self._input_count = 1, _CONVERSIONS_PER_S.index(5), 4

    def source_keys(self) -> dict[str, object]:
        return {
            "driver": "lines",
            "inputs": 4,
            "range_v": self.range_v,
            "skew_s": _skew_s(self._suitable_code),
            "start_commands": ["P0\n", f"F{self._suitable_code}\n", "D"],
            "stop_command": "s",
            "line": {"decimals": 4},
        }

    def receive(self, data: bytes) -> bytes:
        self._typed += data.decode("latin-1")
        answer = ""
        while command := _COMMAND.search(self._typed):
            answer += self._carry_out(command[1] or command[3], int(command[2] or 0))
            self._typed = self._typed[command.end(2 if command[1] else 3) :]
        self._typed = self._typed[-3:]
        return answer.encode()

    def encode(self, block: Block) -> bytes:
        limit_v = self.range_v / self._gain
        scans = np.clip(self.volts(block, self._input_count), -limit_v, limit_v)
        line = "\t".join(["%.4f"] * self._input_count) + "\r\n"
        return (line * block.length % tuple(scans.flat)).encode()

    def _carry_out(self, letter: str, number: int) -> str:
        if letter == "s":
            self.sending = None
        elif self.sending is not None:
            pass  # while it streams, the sketch listens only for the stop
        elif letter in "CD":
            self._input_count = 8 if letter == "C" else 4
            self.start(_scan_rate_hz(self._rate_code, self._input_count), _skew_s(self._rate_code))
        elif letter == "P":
            self._gain = 2 ** min(number, 6)
            return f"gain {self._gain}\r\n"
        else:
            self._rate_code = min(number, len(_CONVERSIONS_PER_S) - 1)
            return f"{_CONVERSIONS_PER_S[self._rate_code]} conversions a second\r\n"
        return ""
