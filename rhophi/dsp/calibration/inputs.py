"""Each channel's input, and what a recording states about it: no site file overrides that silently."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site import Setup
from rhophi.core.site.channels import (
    CHANNEL_NAMES,
    HORIZONTAL_CHANNELS,
    SAME_AZIMUTH_DEG,
    SAME_LENGTH,
    Channel,
    direction_deg,
)
from rhophi.core.stream import SensorFacts, StreamInfo


@dataclass(frozen=True)
class Input:
    """One channel of the site file, on one stream."""

    name: ChannelName
    keys: Channel
    response: Response | None
    row: int  # in the stream's blocks
    label: str  # the stream's own name for it, if it has one
    unit: str  # likewise
    sensor: SensorFacts

    @property
    def is_dipole(self) -> bool:
        return self.name in ("ex", "ey")

    @property
    def is_coil(self) -> bool:
        return self.name in ("hx", "hy", "hz")

    @property
    def is_remote(self) -> bool:
        return self.name.startswith("r")


def find_inputs(setup: Setup, info: StreamInfo) -> list[Input]:
    """In the order of CHANNEL_NAMES. Raises RhophiError where the site file contradicts the stream."""
    inputs = []
    for name in (each for each in CHANNEL_NAMES if each in setup.site.channels):
        keys = setup.site.channels[name]
        row = _row_of(name, keys.input, info)
        label = info.input_names[row] if info.input_names else ""
        sensor = info.input_sensors[row] if info.input_sensors else SensorFacts()
        inputs.append(Input(name, keys, setup.responses.get(name), row, label, info.unit_of(row), sensor))
    if len({each.row for each in inputs}) < len(inputs):
        raise RhophiError(f"two channels use the same input of {info.description}; give each its input")
    checked = [each for each in inputs if not each.keys.overrides_recording]
    # A simulated sound card names its inputs only to spare the key `input`.
    if (info.field_units or info.input_units) and (misnamed := list(filter(_is_misnamed, checked))):
        listing = ", ".join(
            f"{each.name} is on input {each.row + 1}, named {each.label}" for each in misnamed
        )
        raise RhophiError(
            f"the site file contradicts {info.description}: {listing}; remove or correct input in these "
            "channels, or give them overrides_recording = true if the recording is wrong"
        )
    for each in checked:
        if objection := next(_objections(each, setup.site.station.declination_deg or 0), None):
            raise RhophiError(
                f"channel {each.name} {objection[0]} in {info.description}; {objection[1]}, "
                "or give it overrides_recording = true if the recording is wrong"
            )
    for each in inputs:
        if each.response and each.response.unit == "mV/nT" and each.name[0] not in "hr":
            raise RhophiError(
                f"the response {each.keys.response} is a coil's, in mV/nT; move it from "
                f"[channels.{each.name}] to that coil's channel"
            )
    return inputs


def _row_of(name: ChannelName, number: int | None, info: StreamInfo) -> int:
    if number is None and name not in info.input_names:
        raise RhophiError(
            f"{info.description} has no input named {name}; "
            f"add input = 1 to {info.input_count} to [channels.{name}]"
        )
    if number is not None and number > info.input_count == 1 and info.full_scale == 1:
        raise RhophiError(
            f"channel {name} uses input {number}, but {info.description} has only 1; if each track has a "
            "file of its own, give them together, equally long and named like take_Tr1.wav and take_Tr2.wav"
        )
    if number is not None and number > info.input_count:
        raise RhophiError(
            f"channel {name} uses input {number}, but {info.description} has only "
            f"{info.input_count}; correct input in [channels.{name}]"
        )
    return info.input_names.index(name) if number is None else number - 1


def _is_misnamed(each: Input) -> bool:
    """A label such as e3 or ch1 claims nothing, and a remote reference may be any signal."""
    claimed = each.label.partition("_")[0]  # a unit may follow
    claimed = "h" + claimed[1:] if claimed.startswith("b") else claimed
    return claimed in CHANNEL_NAMES and claimed != each.name and not each.is_remote


def _objections(each: Input, declination_deg: float) -> Iterator[tuple[str, str]]:
    """What the recording says, and the cure."""
    keys, sensor = each.keys, each.sensor
    if cure := keys.unit_mismatch(each.unit):
        yield f"is in {each.unit}", cure
    if each.unit == "nT" and each.response and each.response.unit == "mV/nT":
        yield "is already in nT", "remove its response, which is in mV/nT"
    if sensor.dipole_m and keys.dipole_m and abs(abs(keys.dipole_m) / sensor.dipole_m - 1) > SAME_LENGTH:
        yield f"is {sensor.dipole_m:g} m long", f"correct its dipole_m = {keys.dipole_m:g}"
    if None not in (sensor.chopper, keys.chopper) and sensor.chopper != keys.chopper:
        yield f"has its chopper {'on' if sensor.chopper else 'off'}", "correct its key chopper"
    if (azimuth_deg := _entered_azimuth_deg(each)) is not None:
        turn_deg = direction_deg(each.name, keys.azimuth_deg) - declination_deg - azimuth_deg
        # A sensor that points backwards may also be declared as reversed.
        period_deg = 180 if (keys.field_per_raw < 0) != keys.reversed_input else 360
        if abs(math.remainder(turn_deg, period_deg)) > SAME_AZIMUTH_DEG:
            yield f"points to {azimuth_deg:.4g} degrees", f"set its azimuth_deg = {azimuth_deg:.4g}"


def _entered_azimuth_deg(each: Input) -> float | None:
    """Loggers write 0 or the usual direction where nobody entered one."""
    azimuth_deg = each.sensor.azimuth_deg
    if each.name not in HORIZONTAL_CHANNELS or azimuth_deg is None or not math.isfinite(azimuth_deg):
        return None
    azimuth_deg = round(azimuth_deg, 1) % 360
    return None if azimuth_deg in (0, direction_deg(each.name, None)) else azimuth_deg
