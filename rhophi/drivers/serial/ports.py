"""Finding a serial port, and finding it again when it comes back under a new name."""

import os
import re
from collections.abc import Callable, Sequence

from serial.tools.list_ports import comports
from serial.tools.list_ports_common import ListPortInfo

from rhophi.core.errors import DeviceError, RhophiError

PortLister = Callable[[], Sequence[ListPortInfo]]

_IDENTITY = re.compile(r"usb:[0-9a-f]{4}:[0-9a-f]{4}(:.+)?", re.IGNORECASE)

# Where each device of this process was last found, by the site file's key that names it.
_FOUND: dict[str, ListPortInfo] = {}


def usb_identity(port: ListPortInfo) -> str | None:
    """usb:VENDOR:PRODUCT:SERIAL, as `device` in [source] and `port` in [gps] take it."""
    if port.vid is None or port.pid is None:
        return None
    return f"usb:{port.vid:04x}:{port.pid:04x}" + (f":{port.serial_number}" if port.serial_number else "")


class PortFinder:
    """After the first find it keeps to that USB device, since another may take over the old name.

    It never gives the port of a device that another key names, so a GPS and an ADC can have like adapters.
    """

    def __init__(
        self, device: str | None, list_ports: PortLister = comports, key: str = "device in [source]"
    ) -> None:
        self._list_ports, self._key = list_ports, key
        if not device:
            raise RhophiError(f"the site file names no serial port; set {key} ({self._here()})")
        if device.lower().startswith("usb:") and not _IDENTITY.fullmatch(device):
            raise RhophiError(f"{device} is no USB identity; copy one that `rhophi devices` shows")
        self._named = self._device = device
        self._found: ListPortInfo | None = None
        self._socket: str | None = None

    def find(self) -> str:
        try:
            ports = self._list_ports()
            port = self._by_identity(ports) if _IDENTITY.fullmatch(self._device) else self._by_name(ports)
        except (OSError, TypeError, ValueError) as error:  # as when a port goes while pyserial lists it
            raise DeviceError(f"cannot look for {self._device} ({error}); check {self._key}") from error
        if not (self._found and usb_identity(self._found)) and (identity := usb_identity(port)):
            # Cheap adapters have no serial number: only the socket tells two of them apart.
            has_twin = [usb_identity(each) for each in ports].count(identity) > 1
            if port.location or not has_twin:
                self._device, self._socket = identity, port.location if has_twin else None
        self._found = _FOUND[self._key] = port
        return port.device

    def forget(self) -> None:
        """The port is no longer needed, or the device on it was not the one meant."""
        if _FOUND.get(self._key) is self._found:
            _FOUND.pop(self._key, None)
        self._device, self._found, self._socket = self._named, None, None

    def _by_name(self, ports: Sequence[ListPortInfo]) -> ListPortInfo:
        unlisted = ListPortInfo(self._device, skip_link_detection=True)
        port = next((each for each in ports if _place(each, by_name=True) == _place(unlisted)), unlisted)
        if other_key := self._taken_by(port, ports):
            raise DeviceError(
                f"{self._device} is the port of {other_key}; set {self._key} to the USB identity "
                "that `rhophi devices` shows"
            )
        return port

    def _by_identity(self, ports: Sequence[ListPortInfo]) -> ListPortInfo:
        wanted = f"{self._device}:".casefold()
        matches = [
            port
            for port in ports
            if f"{usb_identity(port)}:".casefold().startswith(wanted)
            and self._socket in (None, port.location)
            and not self._taken_by(port, ports)
        ]
        matches = [port for port in matches if self._is_as_found(port)] or matches
        if not matches:
            place = "into the same socket" if self._socket else "in"
            raise DeviceError(f"there is no serial port {self._device} ({self._here()}); plug it {place}")
        if len(matches) > 1:
            raise RhophiError(
                f"{self._device} matches {' and '.join(port.device for port in matches)}; "
                f"set {self._key} to the whole identity or to the port's name"
            )
        return matches[0]

    def _taken_by(self, port: ListPortInfo, ports: Sequence[ListPortInfo]) -> str | None:
        """The key of another device that is in this socket, or has left its own and may have come here."""
        for key, other in _FOUND.copy().items():
            if key != self._key and usb_identity(other) == usb_identity(port):
                has_left = usb_identity(other) and not any(_is_same(each, other) for each in ports)
                if _is_same(port, other) or (has_left and not self._is_as_found(port)):
                    return key
        return None

    def _is_as_found(self, port: ListPortInfo) -> bool:
        return self._found is not None and _is_same(port, self._found)

    def _here(self) -> str:
        names = [usb_identity(port) or port.device for port in self._list_ports()]
        return f"the ones here are {', '.join(names)}" if names else "there is none here"


def _is_same(port: ListPortInfo, other: ListPortInfo) -> bool:
    return usb_identity(port) == usb_identity(other) and _place(port) == _place(other)


def _place(port: ListPortInfo, *, by_name: bool = False) -> str:
    """Its USB socket, where the system tells it."""
    return port.location if port.location and not by_name else os.path.realpath(port.device)
