"""What every emulated device has in common."""

import logging
import tomllib
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import tomli_w

from rhophi.core.arrays import Floats, Integers
from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block
from rhophi.simulator.scene import Scene
from rhophi.simulator.site import scene_site_files

logger = logging.getLogger(__name__)


class EmulatedDevice(ABC):
    """It answers commands and encodes samples. It shares no code with the drivers, so it can test them."""

    range_v: float | None = None  # at a scene's full scale; None for a device that sends mV/km and nT
    scans_per_frame = 1

    def __init__(self, scene: Scene, rate_hz: float, channels: Sequence[ChannelName]) -> None:
        if left_out := [name for name in scene.channel_names if name not in channels]:
            logger.info("this device has no input for %s", ", ".join(left_out))
        sensors = {name: scene.channels[name] for name in scene.channel_names if name in channels}
        if not sensors:
            raise RhophiError(
                f"this device needs one of the channels {', '.join(channels)}; add it to the scene"
            )
        for transmitter in scene.transmitters:
            if transmitter.frequency_hz >= rate_hz / 2:
                raise RhophiError(
                    f"this device samples at {rate_hz:.4g} Hz, too slowly for the transmitter at "
                    f"{transmitter.frequency_hz:g} Hz; choose a scene of natural sources"
                )
        self.scene = scene.changed(sample_rate_hz=rate_hz, channels=sensors)
        self.sending: Scene | None = None  # a new object at each start, as the commands have set it up

    @abstractmethod
    def source_keys(self) -> dict[str, object]:
        """The [source] section that reads this device, but for the port and the rate."""

    @abstractmethod
    def encode(self, block: Block) -> bytes:
        """Whole frames, from the scene's channels as fractions of full scale."""

    def receive(self, data: bytes) -> bytes:
        """The answer. It is also called with no data, for a slow one. Some devices ignore all commands."""
        return b""

    def site_files(self, port: str, file_stem: str) -> SiteFiles:
        files = scene_site_files(self.scene, self.source_keys() | {"device": port}, file_stem)
        site = tomllib.loads(files.text)
        for channel in site["channels"].values():
            raw_full_scale = self.range_v or channel["scale"]
            channel["scale"] /= raw_full_scale
            if "clip_level" in channel or self.range_v is None:
                channel["clip_level"] = channel.get("clip_level", 1.0) * raw_full_scale
            if self.range_v is None:
                del channel["input"], channel["scale"]
        if "carriers" not in site and any(name.startswith("e") for name in site["channels"]):
            site.setdefault("natural", {})
        return SiteFiles(tomli_w.dumps(site), files.attachments)

    def start(self, rate_hz: float | None = None, skew_s: float = 0.0) -> None:
        sensors = [(name, self.scene.channels[name]) for name in self.scene.channel_names]
        channels = {
            name: sensor.model_copy(update={"delay_s": sensor.delay_s - row * skew_s})
            for row, (name, sensor) in enumerate(sensors)
        }
        rate_hz = rate_hz or self.scene.sample_rate_hz
        self.sending = self.scene.changed(sample_rate_hz=rate_hz, channels=channels)

    def volts(self, block: Block, input_count: int) -> Floats:
        """Scans x inputs. Inputs without a sensor are grounded."""
        volts = np.zeros((block.length, input_count))
        volts[:, : len(block.samples)] = block.samples.T
        return volts * (self.range_v or 1.0)


def to_counts(fractions: Floats, bits: int) -> Integers:
    limit = 2 ** (bits - 1)
    return np.asarray(np.clip(np.round(fractions * limit), -limit, limit - 1), dtype=np.int32)
