"""How the sensors lay at one visit, where that differs from the site file."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, TypeAlias

from pydantic import ValidationError

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.site import Setup
from rhophi.core.site.channels import Channel, direction_deg

LayoutKey: TypeAlias = Literal["dipole_m", "azimuth_deg", "contact_ohm", "capacitance_pf"]
Layout: TypeAlias = Mapping[ChannelName, Mapping[LayoutKey, float]]
LayoutChange: TypeAlias = Mapping[ChannelName, Mapping[LayoutKey, float | None]]  # None: as in the site file


def changed_layout(layout: Layout, change: LayoutChange) -> Layout:
    merged = {name: {**layout.get(name, {}), **change.get(name, {})} for name in sorted({*layout, *change})}
    kept = {
        name: {key: value for key, value in sorted(keys.items()) if value is not None}
        for name, keys in merged.items()
    }
    return {name: keys for name, keys in kept.items() if keys}


def layout_text(layout: Layout) -> str:
    """As a survey stores it. Equal layouts have equal texts."""
    return json.dumps(layout, sort_keys=True) if layout else ""


def site_layout(setup: Setup) -> LayoutChange:
    """What a visit may change, with the site file's values. Azimuths are as they are typed."""
    declination_deg = setup.site.station.declination_deg or 0.0
    found: dict[ChannelName, dict[LayoutKey, float | None]] = {}
    for name, channel in setup.site.channels.items():
        keys = found.setdefault(name, {})
        if channel.dipole_m is not None:
            keys["dipole_m"] = channel.dipole_m
        if name.endswith(("x", "y")):
            keys["azimuth_deg"] = round(direction_deg(name, channel.azimuth_deg) - declination_deg, 6)
        if name in ("ex", "ey", "vmn"):
            keys |= {"contact_ohm": channel.contact_ohm, "capacitance_pf": channel.capacitance_pf}
    return {name: keys for name, keys in found.items() if keys}


def laid_out(setup: Setup, layout: Layout) -> Setup:
    if not layout:
        return setup
    site, allowed, channels = setup.site, site_layout(setup), dict(setup.site.channels)
    for name, keys in layout.items():
        for key in (each for each in keys if each not in allowed.get(name, {})):
            raise RhophiError(_refusal(setup, name, key))
        own: dict[str, float] = {str(key): value for key, value in keys.items()}
        if "azimuth_deg" in own:
            own["azimuth_deg"] += site.station.declination_deg or 0.0
        try:
            channels[name] = Channel.model_validate(channels[name].model_dump(exclude_unset=True) | own)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join(map(str, (name, *first["loc"])))
            raise RhophiError(f"layout of {where}: {first['msg'].removeprefix('Value error, ')}") from error
    return replace(setup, site=site.model_copy(update={"channels": channels}))


def _refusal(setup: Setup, name: ChannelName, key: LayoutKey) -> str:
    if name not in setup.site.channels:
        return f"the layout names {name}, but the site file has only {', '.join(setup.site.channels)}"
    if key == "dipole_m" and name in ("ex", "ey"):
        return (
            f"the site file does not say how long the dipole {name} is, so no other length can be applied; "
            "give that channel dipole_m and its gain in place of a scale"
        )
    return f"the channel {name} has no {key}"
