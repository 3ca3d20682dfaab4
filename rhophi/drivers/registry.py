"""Every hardware driver, by its name in `[source] driver`."""

from collections.abc import Callable

from rhophi.core.site import Site
from rhophi.drivers.soundcard.source import SoundcardSource
from rhophi.drivers.source import Source

DRIVERS: dict[str, Callable[[Site], Source]] = {
    "soundcard": SoundcardSource,
}
