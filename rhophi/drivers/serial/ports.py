"""Finding a serial port, and finding it again when it comes back under a new name."""

import os
import re
from collections.abc import Callable, Sequence

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from rhophi.core.errors import RhophiError

PortLister = Callable[[], Sequence[ListPortInfo]]

_IDENTITY = re.compile(r"usb:[0-9a-f]{4}:[0-9a-f]{4}(:.+)?", re.IGNORECASE)


def usb_identity(port: ListPortInfo) -> str | None:
    """usb:VENDOR:PRODUCT:SERIAL, as `device` in [source] takes it."""
    if port.vid is None or port.pid is None:
        return None
    return f"usb:{port.vid:04x}:{port.pid:04x}" + (f":{port.serial_number}" if port.serial_number else "")


class PortFinder:
    """After the first find it keeps to that USB device, since another may take over the old name."""

    def __init__(self, device: str | None, list_ports: PortLister = comports) -> None:
        self._list_ports = list_ports
        if not device:
            raise RhophiError(f"the site file names no serial port; set device in [source] ({self._here()})")
        if device.lower().startswith("usb:") and not _IDENTITY.fullmatch(device):
            raise RhophiError(f"{device} is no USB identity; copy one that `rhophi devices` shows")
        self._device = device
        self._has_found = False
        self._socket: str | None = None

    def find(self) -> str:
        ports = self._list_ports()
        if _IDENTITY.fullmatch(self._device):
            port = self._only_match(ports)
        else:
            real_name = os.path.realpath(self._device)
            named = [each for each in ports if os.path.realpath(each.device) == real_name]
            if not named:
                return self._device
            port = named[0]
        if not self._has_found and (identity := usb_identity(port)):
            self._has_found = True
            # Cheap adapters have no serial number: only the socket tells two of them apart.
            has_twin = [usb_identity(each) for each in ports].count(identity) > 1
            if port.location or not has_twin:
                self._device, self._socket = identity, port.location if has_twin else None
        return port.device

    def _only_match(self, ports: Sequence[ListPortInfo]) -> ListPortInfo:
        wanted = f"{self._device}:".casefold()
        matches = [
            port
            for port in ports
            if f"{usb_identity(port)}:".casefold().startswith(wanted)
            and self._socket in (None, port.location)
        ]
        if not matches:
            place = "into the same socket" if self._socket else "in"
            raise RhophiError(f"there is no serial port {self._device} ({self._here()}); plug it {place}")
        if len(matches) > 1:
            raise RhophiError(
                f"{self._device} matches {' and '.join(port.device for port in matches)}; "
                "set device in [source] to the whole identity or to the port's name"
            )
        return matches[0]

    def _here(self) -> str:
        names = [usb_identity(port) or port.device for port in self._list_ports()]
        return f"the ones here are {', '.join(names)}" if names else "there is none here"
