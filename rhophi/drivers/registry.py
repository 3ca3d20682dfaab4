"""Every hardware driver, by its name in `[source] driver`."""

from collections.abc import Callable

from rhophi.core.site import Site
from rhophi.core.site.serial import SERIAL_DRIVER_KEYS
from rhophi.drivers.soundcard.source import SoundcardSource
from rhophi.drivers.source import Source


def _open_serial(site: Site) -> Source:
    from rhophi.drivers.serial.registry import open_serial

    return open_serial(site)


DRIVERS: dict[str, Callable[[Site], Source]] = {
    "soundcard": SoundcardSource,
    **dict.fromkeys(SERIAL_DRIVER_KEYS, _open_serial),
}
