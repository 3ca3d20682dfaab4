"""The sound cards and serial ports of this computer."""

from serial.tools.list_ports import comports

from rhophi.core.reading import Row
from rhophi.drivers.serial.ports import usb_identity
from rhophi.drivers.soundcard.process import list_devices

DEVICE_COLUMNS = ("kind", "device", "host_api", "inputs", "outputs", "default_rate_hz", "description")


def _row(**known: str | float) -> Row:
    return {column: known.get(column) for column in DEVICE_COLUMNS}


def sound_cards() -> list[Row]:
    return [
        _row(
            kind="soundcard",
            device=card.name,
            host_api=card.host_api,
            inputs=card.inputs,
            outputs=card.outputs,
            default_rate_hz=card.default_rate_hz,
        )
        for card in list_devices()
    ]


def serial_ports() -> list[Row]:
    """`device` is what the site file takes: the USB identity, which outlasts the port's name."""
    return [
        _row(
            kind="serial",
            device=usb_identity(port) or port.device,
            description=f"{port.device}: {port.description}",
        )
        for port in comports()
    ]
