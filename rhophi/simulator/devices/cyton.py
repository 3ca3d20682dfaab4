"""An OpenBCI Cyton."""

import re

import numpy as np

from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.stream import Block
from rhophi.simulator.devices.device import EmulatedDevice, to_counts
from rhophi.simulator.scene import Scene

_GAINS = (1, 2, 4, 6, 8, 12, 24)
_REFERENCE_V = 4.5
_SET_UP_LENGTH = 9


class Cyton(EmulatedDevice):
    range_v = _REFERENCE_V / 2

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, 250.0, CHANNEL_NAMES)
        self._set_up = ""
        self._gains = np.full(8, _GAINS[-1])

    def source_keys(self) -> dict[str, object]:
        return {"driver": "cyton", "range_v": self.range_v}

    def receive(self, data: bytes) -> bytes:
        return "".join(self._take(chr(byte)) for byte in data).encode()

    def encode(self, block: Block) -> bytes:
        counts = to_counts(self.volts(block, 8) * self._gains / _REFERENCE_V * (1 - 2.0**-23), 24)
        packets = np.zeros((block.length, 33), np.uint8)
        packets[:, 0], packets[:, 32] = 0xA0, 0xC0
        packets[:, 1] = np.arange(block.start_index, block.end_index) % 256
        packets[:, 2:26] = counts.astype(">i4").view(np.uint8).reshape(-1, 8, 4)[..., 1:].reshape(-1, 24)
        return packets.tobytes()

    def _take(self, character: str) -> str:
        if self._set_up or character == "x":
            self._set_up += character
            return self._set_channel() if len(self._set_up) == _SET_UP_LENGTH else ""
        if character == "b" and self.sending is None:
            self.start()
        elif character in "sv":
            self.sending = None
        if character != "v":
            return ""
        self._gains[:] = _GAINS[-1]
        return "Emulated OpenBCI Cyton\n$$$"

    def _set_channel(self) -> str:
        command, self._set_up = re.fullmatch(r"x([1-8])[01]([0-6])[0-7][01]{3}X", self._set_up), ""
        if command is not None:
            self._gains[int(command[1]) - 1] = _GAINS[int(command[2])]
        answer = f"Success: Channel set for {command[1]}$$$" if command else "Failure: 9th char not X$$$"
        return answer if self.sending is None else ""
