"""From a site file to the serial source that it names."""

from collections.abc import Callable

from rhophi.core.errors import RhophiError
from rhophi.core.site import Site
from rhophi.drivers.serial.custom import frames_profile, lines_profile
from rhophi.drivers.serial.cyton import cyton_profile
from rhophi.drivers.serial.dataq import dataq_profile
from rhophi.drivers.serial.lemi import lemi025_profile, lemi424_profile
from rhophi.drivers.serial.ports import PortFinder
from rhophi.drivers.serial.profile import Profile
from rhophi.drivers.serial.source import SerialSource

_PROFILES: dict[str, Callable[[Site], Profile]] = {
    "dataq": dataq_profile,
    "cyton": cyton_profile,
    "lines": lines_profile,
    "frames": frames_profile,
    "lemi424": lemi424_profile,
    "lemi025": lemi025_profile,
    "lemi036": lemi025_profile,
}


def open_serial(site: Site) -> SerialSource:
    return SerialSource(site_profile(site), PortFinder(site.source.device), site.source.skew_s)


def site_profile(site: Site) -> Profile:
    settings = site.source
    profile = _PROFILES[settings.driver](site)
    if abs(settings.skew_s) * (profile.input_count - 1) * profile.sample_rate_hz >= 1:
        raise RhophiError(
            f"{profile.input_count} inputs {settings.skew_s:g} s apart do not fit into one scan at "
            f"{profile.sample_rate_hz:g} Hz; correct skew_s, which is in seconds, or sample_rate_hz"
        )
    for name, channel in site.channels.items():
        if profile.gives_volts and channel.volts_full_scale not in (None, 1.0):
            raise RhophiError(
                f"{profile.name} already gives volts; remove volts_full_scale from [channels.{name}]"
            )
        if profile.field_names and channel.scale is None and abs(channel.field_per_raw) != 1.0:
            raise RhophiError(
                f"{profile.name} already gives mV/km and nT; in [channels.{name}], correct them with scale"
            )
    return profile
