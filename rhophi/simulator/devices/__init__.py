"""Serial devices that play a scene, by their name in `rhophi simulate --device`."""

from collections.abc import Callable

from rhophi.simulator.devices.ads1256 import Ads1256
from rhophi.simulator.devices.cyton import Cyton
from rhophi.simulator.devices.dataq import Dataq
from rhophi.simulator.devices.device import EmulatedDevice
from rhophi.simulator.devices.frames import FrameSender
from rhophi.simulator.devices.lemi import Lemi025, Lemi424
from rhophi.simulator.scene import Scene

DEVICES: dict[str, Callable[[Scene], EmulatedDevice]] = {
    "dataq": Dataq,
    "cyton": Cyton,
    "ads1256": Ads1256,
    "frames": FrameSender,
    "lemi424": Lemi424,
    "lemi025": Lemi025,
}
