"""All that the serial source needs to know about one kind of device."""

from collections.abc import Callable
from dataclasses import dataclass

from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.serial.framer import Framer
from rhophi.drivers.serial.link import SerialLink


@dataclass(frozen=True)
class Profile:
    name: str
    baud: int
    sample_rate_hz: float
    input_count: int
    new_framer: Callable[[], Framer]
    start: Callable[[SerialLink], None] | None = None  # None for a device that sends unasked
    stop_command: bytes = b""
    scans_per_frame: int = 1
    position_modulus: int | None = None  # in scans; positions without one count scans since 1970 in UTC
    full_scale: float | None = None
    gives_volts: bool = False
    field_names: tuple[str, ...] = ()  # of the inputs, where samples are in mV/km and nT


def highest_input(site: Site) -> int:
    return max([1, *(channel.input or 0 for channel in site.channels.values())])


def check_fixed_rate(settings: SourceSettings, rate_hz: float) -> None:
    if settings.sample_rate_hz not in (None, rate_hz):
        raise RhophiError(
            f"the driver {settings.driver} always samples at {rate_hz:g} Hz; "
            "remove sample_rate_hz from [source]"
        )


def choose_range(settings: SourceSettings, ranges_v: tuple[float, ...]) -> int:
    """The place of range_v among a device's ranges, of which the first is the default."""
    range_v = settings.range_v or ranges_v[0]
    if range_v not in ranges_v:
        raise RhophiError(
            f"the driver {settings.driver} has no range of {range_v:g} V; set range_v in [source] to one of "
            + ", ".join(f"{each:g}" for each in ranges_v)
        )
    return ranges_v.index(range_v)
