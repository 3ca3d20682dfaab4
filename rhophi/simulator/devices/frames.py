"""A multiplexed home-built converter that sends binary frames, as the preset `frames` describes them."""

import binascii
import struct

import numpy as np

from rhophi.core.site.channels import CHANNEL_NAMES
from rhophi.core.stream import Block
from rhophi.simulator.devices.device import EmulatedDevice, to_counts
from rhophi.simulator.scene import Scene

_MAX_RATE_HZ = 10000.0


class FrameSender(EmulatedDevice):
    range_v = 2.5

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, min(scene.sample_rate_hz, _MAX_RATE_HZ), CHANNEL_NAMES)
        self._input_count = len(self.scene.channels)
        self._skew_s = 1 / (self._input_count * self.scene.sample_rate_hz)
        self.start(skew_s=self._skew_s)

    def source_keys(self) -> dict[str, object]:
        frame = {"sync": "A5 5A", "length_bytes": 6 + 3 * self._input_count, "byte_order": "little"}
        frame |= {"counter_at": 2, "counter_bytes": 2, "samples_at": 4, "sample_type": "int24"}
        return {
            "driver": "frames",
            "inputs": self._input_count,
            "range_v": self.range_v,
            "skew_s": self._skew_s,
            "frame": frame | {"checksum": "crc16-ccitt"},
        }

    def encode(self, block: Block) -> bytes:
        words = np.ascontiguousarray(to_counts(block.samples.T, 24), "<i4").view(np.uint8)
        bodies = [
            b"\xa5\x5a" + struct.pack("<H", index % 65536) + scan.tobytes()
            for index, scan in enumerate(words.reshape(block.length, -1, 4)[..., :3], block.start_index)
        ]
        return b"".join(body + struct.pack("<H", binascii.crc_hqx(body, 0xFFFF)) for body in bodies)
