"""Choosing a sound card by name. Indexes change on replugging, and the default input is never a fallback."""

from collections.abc import Sequence
from dataclasses import dataclass

from rhophi.core.errors import DeviceError, RhophiError

_MME_NAME_LENGTH = 31  # it cuts longer ones


@dataclass(frozen=True)
class SoundCard:
    index: int
    name: str
    host_api: str
    inputs: int
    outputs: int
    default_rate_hz: float

    def __str__(self) -> str:
        return f'"{self.name}" ({self.host_api})'


def choose_device(devices: Sequence[SoundCard], name: str | None, host_api: str | None) -> SoundCard:
    present = f"the ones here are {', '.join(map(str, devices))}" if devices else "there is none here"
    if not name or name.isspace():
        raise RhophiError(f"the site file names no sound card; set device in [source] ({present})")
    matches = [
        each
        for each in devices
        if _plain(host_api or "") in _plain(each.host_api) and _plain(name) in _plain(each.name)
    ]
    matches = [each for each in matches if not any(_is_better_way(other, each) for other in matches)]
    matches = (
        [each for each in matches if name.casefold() == each.name.casefold()]
        or [each for each in matches if _plain(name) == _plain(each.name)]
        or [each for each in matches if name.casefold() in each.name.casefold()]
        or matches
    )
    if not matches:
        wanted = f'"{name}"' + (f' under the host API "{host_api}"' if host_api else "")
        raise DeviceError(f"no sound card matches {wanted}: {present}; plug it in, or see `rhophi devices`")
    if len(matches) > 1:
        raise RhophiError(
            f'"{name}" matches {" and ".join(map(str, matches))}; '
            "give more of the name, or set host_api in [source]"
        )
    return matches[0]


def _plain(name: str) -> str:
    """One card is "UMC404HD" on its case, and "UMC 404HD" in Windows."""
    return "".join(name.casefold().split())


def _is_better_way(way: SoundCard, other: SoundCard) -> bool:
    """Windows lists a card under each host API. MME and DirectSound accept rates that they only fake."""
    if "WASAPI" not in way.host_api or "WASAPI" in other.host_api:
        return False
    if other.host_api == "MME" and len(other.name) >= _MME_NAME_LENGTH:
        return _plain(way.name).startswith(_plain(other.name))
    return _plain(way.name) == _plain(other.name) or "WDM-KS" in other.host_api  # which has names of its own
