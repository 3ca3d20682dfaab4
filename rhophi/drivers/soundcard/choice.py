"""Choosing a sound card by name. Indexes change on replugging, and the default input is never a fallback."""

from collections.abc import Sequence
from dataclasses import dataclass

from rhophi.core.errors import RhophiError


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
    if not name:
        raise RhophiError(f"the site file names no sound card; set device in [source] ({present})")
    on_api = [each for each in devices if (host_api or "").casefold() in each.host_api.casefold()]
    matches = [each for each in on_api if name.casefold() == each.name.casefold()] or [
        each for each in on_api if name.casefold() in each.name.casefold()
    ]
    if not matches:
        raise RhophiError(f'no sound card matches "{name}": {present}; plug it in, or see `rhophi devices`')
    if len(matches) > 1:
        raise RhophiError(
            f'"{name}" matches {" and ".join(map(str, matches))}; '
            "give more of the name, or set host_api in [source]"
        )
    return matches[0]
