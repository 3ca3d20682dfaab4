"""The LEMI-424 and LEMI-025 magnetometers."""

import struct
from datetime import UTC, datetime

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.reading import ChannelName
from rhophi.core.stream import Block, to_unix_ns
from rhophi.simulator.devices.device import EmulatedDevice
from rhophi.simulator.scene import Scene

_LINE = (
    "{:%Y %m %d %H %M %S} {:9.3f} {:9.3f} {:9.3f}  20.00  20.00 {:9.3f} {:9.3f}     0.000     0.000 "
    "12.60  100.0 6000.00000 N 02500.00000 E 12 2 0\r\n"
)
_FRAME = struct.Struct("<4sx6s2h13x120s2xBcx")


class _Lemi(EmulatedDevice):
    def __init__(self, scene: Scene, rate_hz: float, channels: tuple[ChannelName, ...]) -> None:
        super().__init__(scene, rate_hz, channels)
        self._columns = channels
        self.start()

    def _fields(self, block: Block) -> Floats:
        """Scans x columns, in nT and mV/km."""
        fields = np.zeros((block.length, len(self._columns)))
        for name, samples in zip(self.scene.channel_names, block.samples, strict=True):
            fields[:, self._columns.index(name)] = samples * self.scene.channels[name].scale
        return fields

    def _time(self, second: int) -> datetime:
        return datetime.fromtimestamp(to_unix_ns(self.scene.start_time) // 10**9 + second, UTC)


class Lemi424(_Lemi):
    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, 1.0, ("hx", "hy", "hz", "ex", "ey"))

    def source_keys(self) -> dict[str, object]:
        return {"driver": "lemi424"}

    def encode(self, block: Block) -> bytes:
        scans = enumerate(self._fields(block), block.start_index)
        return "".join(_LINE.format(self._time(second), *scan) for second, scan in scans).encode()


class Lemi025(_Lemi):
    scans_per_frame = 10

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene, 10.0, ("hx", "hy", "hz"))

    def source_keys(self) -> dict[str, object]:
        return {"driver": "lemi025"}

    def encode(self, block: Block) -> bytes:
        fields_ut = (self._fields(block) / 1000).astype("<f4").reshape(-1, 30)
        frames = []
        for second, fields in enumerate(fields_ut, block.start_index // self.scans_per_frame):
            stamp = bytes.fromhex(f"{self._time(second):%y%m%d%H%M%S}")
            frames.append(_FRAME.pack(b"L025", stamp, 2000, 2000, fields.tobytes(), 126, b"A"))
        return b"".join(frames)
