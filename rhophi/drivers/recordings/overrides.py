"""A site file laid over a logger's headers. Its keys win, and where they differ that is said."""

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

from pydantic import FiniteFloat, TypeAdapter, ValidationError

from rhophi.core.position import Position
from rhophi.core.reading import ChannelName
from rhophi.core.site.channels import (
    CHANNEL_NAMES,
    HORIZONTAL_CHANNELS,
    SAME_AZIMUTH_DEG,
    SAME_LENGTH,
    SCALAR_CHANNELS,
    direction_deg,
)
from rhophi.drivers.recordings.calibration_files import CalibrationFiles
from rhophi.drivers.recordings.header_keys import (
    HeaderChannel,
    coil_scale,
    header_channels,
    named_rows,
    volt_keys,
)
from rhophi.drivers.recordings.places import SAME_PLACE_M, distance_m
from rhophi.drivers.recordings.recording import Recording

Keys: TypeAlias = dict[str, Any]
Value = TypeVar("Value")

_NUMBER: TypeAdapter[float] = TypeAdapter(FiniteFloat)
_SWITCH = TypeAdapter(bool)
_MEASURING = {"natural", "carriers", "auto_carriers", "controlled_source", "wires"}
_CHAIN = {"volts_full_scale", "gain", "dipole_m", "mv_per_nt", "shunt_ohm"}
_CALIBRATING = {"scale", "response", *_CHAIN}
_FIELD_UNITS = ("mV/km", "nT")
_VLF_RATE_HZ = 32_000.0  # the lowest usual rate that holds a transmitter
_UPGRADING = 'see "Upgrading" in the manual'


@dataclass
class Overlay:
    """The keys that count for one recording."""

    keys: Keys
    headers: dict[ChannelName, HeaderChannel] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)  # about this station
    sign_note: str = ""  # about the site file, and so the same for every station


def overlay(recording: Recording, given: Keys, files: CalibrationFiles, *, is_alone: bool = True) -> Overlay:
    """`given` has the site file's keys in lower case. They are checked afterwards, with those added.

    `is_alone` is false if the site file serves other stations too.
    """
    result, facts = Overlay(deepcopy(given)), recording.facts
    channels: dict[ChannelName, Keys] = result.keys.setdefault("channels", {})
    is_whole = facts is None or _is_whole(given, recording)
    rows = _rows(channels, recording)
    others = {name: row for name, row in named_rows(recording).items() if row not in rows.values()}
    others = {name: row for name, row in others.items() if name not in channels}
    result.headers = header_channels(recording, rows if is_whole else rows | others, files)
    calibrates_all = is_whole and all(_CALIBRATING & keys.keys() for keys in channels.values())
    if is_whole:
        result.sign_note = _allow_for_earlier_sign(channels, result.headers)
    for name, header in result.headers.items():
        if header.sensor.reversed_input:
            channels.setdefault(name, {}).setdefault("reversed_input", True)
    if facts is None:
        return result
    if is_whole and others:
        result.warnings.append(f"the site file names its own channels, so it leaves out {', '.join(others)}")
    for name, header in result.headers.items():
        keys = channels.setdefault(name, {})
        differences = _differences(name, keys, header)
        if not is_alone and "dipole_m" in differences and not keys.get("overrides_recording"):
            keys.setdefault("assumes", f"{differences['dipole_m']}, in a site file for several stations")
        _fill_direction(name, keys, header, is_whole=is_whole)
        # In a whole site file, a channel without keys confirms that the samples are fields.
        if not (is_whole and recording.info.field_units and header.conversion == {"scale": 1}):
            result.warnings += _fill_conversion(name, keys, header)
        if "receiver_response" in keys or not calibrates_all:
            result.warnings += _fill_receiver(keys, header)
        # Slips that would be wrong by any factor still stop the run: a preset's inputs, or another unit.
        is_slip = (is_whole and "input" in differences) or (
            header.unit in _FIELD_UNITS and _CHAIN & keys.keys()
        )
        if differences and (not is_slip or keys.get("overrides_recording")):
            keys["overrides_recording"] = True
            result.warnings += [f"the site file gives {name} {each}" for each in differences.values()]
    result.warnings += _fill_station(result.keys, facts.position, facts.declination_deg)
    if not (is_whole or _MEASURING & given.keys()):
        result.keys["natural"] = {}
    return result


def _is_whole(given: Keys, recording: Recording) -> bool:
    """It says what to measure and with which channels, as a site file for a sound card must."""
    channels = given.get("channels", {})
    has_pair = "wires" in given or any(set(pair) <= channels.keys() for pair in SCALAR_CHANNELS.values())
    is_calibrated = recording.info.field_units or all(_CALIBRATING & own.keys() for own in channels.values())
    if not _MEASURING & given.keys():  # which asks for automatic carriers
        return has_pair and is_calibrated and recording.info.sample_rate_hz >= _VLF_RATE_HZ
    return has_pair and (is_calibrated or set(HORIZONTAL_CHANNELS) <= channels.keys())


def _rows(channels: Mapping[ChannelName, Keys], recording: Recording) -> dict[ChannelName, int]:
    """A channel without an input is left for the pipeline to explain."""
    info, rows = recording.info, {}
    for name in (each for each in CHANNEL_NAMES if each in channels):
        number = channels[name].get("input")
        if number is None and name in info.input_names:
            rows[name] = info.input_names.index(name)
        elif isinstance(number, int) and 0 < number <= info.input_count:
            rows[name] = number - 1
    return rows


def _read(keys: Keys, key: str, kind: TypeAdapter[Value]) -> Value | None:
    """As the site file's model will read it, which also explains a value that cannot be read."""
    try:
        return kind.validate_python(keys.get(key))
    except ValidationError:
        return None


def _number(keys: Keys, key: str) -> float | None:
    return _read(keys, key, _NUMBER)


def _is_reversed(keys: Keys) -> bool:
    is_negative = (_number(keys, "scale") or _number(keys, "dipole_m") or 1) < 0
    return is_negative != bool(_read(keys, "invert", _SWITCH))


def _points_backwards(name: ChannelName, azimuth_deg: float | None) -> bool:
    return abs(math.remainder(direction_deg(name, azimuth_deg) - direction_deg(name, None), 360)) > 135


def _allow_for_earlier_sign(
    channels: Mapping[ChannelName, Keys], headers: Mapping[ChannelName, HeaderChannel]
) -> str:
    """Earlier releases did not know of inputs that turn the sign, so users turned it in their site files.

    Every coil or every dipole reversed is taken for that cure, and not for as many mistakes in the field.
    """
    turned = [name for name, header in headers.items() if header.sensor.reversed_input]
    if not turned or any("reversed_input" in keys for keys in channels.values()):
        return ""

    def is_flipped(name: ChannelName) -> bool:
        keys, header = channels[name], headers[name]
        by_azimuth = "azimuth_deg" in keys and _points_backwards(name, _number(keys, "azimuth_deg"))
        in_field = header.chain.invert != _points_backwards(name, header.azimuth_deg)
        return (_is_reversed(keys) != by_azimuth) != in_field

    kinds = {
        kind: [name for name in HORIZONTAL_CHANNELS if name in headers and name[0] == kind] for kind in "eh"
    }
    cures = [names for names in kinds.values() if names and all(map(is_flipped, names))]
    if len(cures) != 1:
        return (
            "this logger's magnetic inputs turn the sign, which is now allowed for, so the impedance "
            f"is turned by 180 degrees from that of earlier releases; {_UPGRADING}"
        )
    for name in turned:
        channels[name]["reversed_input"] = False
    note = (
        f"the site file reverses {' and '.join(cures[0])}, which is taken as its cure for this logger's sign"
    )
    # With hx and hy cured and hz not, the tipper had the wrong sign.
    if "hz" in turned and cures[0][0][0] == "h" and not is_flipped("hz"):
        channels["hz"]["reversed_input"] = True
        return f"{note}; hz is now reversed too, so the tipper changes its sign; {_UPGRADING}"
    return f"{note}, so the results stay as they were; {_UPGRADING}"


def _differences(name: ChannelName, keys: Keys, header: HeaderChannel) -> dict[str, str]:
    """By key, in words."""
    pairs: dict[str, tuple[object, object]] = {}
    length_m = header.sensor.dipole_m or header.chain.divided_by_m
    if header.label != name and header.label in CHANNEL_NAMES and not name.startswith("r"):
        pairs["input"] = keys.get("input"), f"that this is {header.label}"
    if length_m and (own_m := _number(keys, "dipole_m")) and abs(abs(own_m) / length_m - 1) > SAME_LENGTH:
        pairs["dipole_m"] = f"{own_m:g}", f"{length_m:g}"
    if (own_deg := _number(keys, "azimuth_deg")) is not None and header.sensor.azimuth_deg is not None:
        stated_deg = direction_deg(name, header.azimuth_deg)
        if abs(math.remainder(own_deg - stated_deg, 360)) > SAME_AZIMUTH_DEG:
            pairs["azimuth_deg"] = f"{own_deg:g}", f"{stated_deg:g}"
    for key, stated in (("chopper", header.sensor.chopper), ("invert", header.chain.invert or None)):
        if stated is not None and _read(keys, key, _SWITCH) == (not stated):
            pairs[key] = str(not stated).lower(), str(stated).lower()
    return {key: f"{key} = {own}, though the header says {said}" for key, (own, said) in pairs.items()}


def _fill_direction(name: ChannelName, keys: Keys, header: HeaderChannel, *, is_whole: bool) -> None:
    """A whole site file may have declared a sensor that points backwards as reversed."""
    is_declared = is_whole and _is_reversed(keys)
    if "azimuth_deg" not in keys:
        if header.azimuth_deg is not None and not (
            is_declared and _points_backwards(name, header.azimuth_deg)
        ):
            keys["azimuth_deg"] = header.azimuth_deg
        elif header.azimuth_doubt:
            keys.setdefault("assumes", header.azimuth_doubt)
    if header.chain.invert and not _is_reversed(keys):
        keys.setdefault("invert", True)
    if header.chain.delay_s:
        keys.setdefault("delay_s", header.chain.delay_s)


def _fill_conversion(name: ChannelName, keys: Keys, header: HeaderChannel) -> list[str]:
    """A scale or a sensitivity in the site file stands for the whole way from the samples to the field."""
    own_m, divided_m, stated = (
        _number(keys, "dipole_m"),
        header.chain.divided_by_m,
        _CALIBRATING & keys.keys(),
    )
    warnings = []
    if not stated:
        keys.update(header.conversion | keys)
        if header.chain.doubt:
            keys.setdefault("assumes", header.chain.doubt)
        if header.lack:
            warnings.append(f"{name} is flagged uncalibrated, since it lacks {header.lack}")
    elif stated == {"dipole_m"} and own_m and divided_m:
        del keys["dipole_m"]
        keys["scale"] = divided_m / own_m / header.chain.gain
    elif stated == {"response"} and not name.startswith("e"):
        keys.update(coil_scale(header))
    elif stated <= _CHAIN and header.unit in ("V", "mV"):
        sensor = {} if "mv_per_nt" in keys else header.conversion
        keys.update(
            {key: value for key, value in sensor.items() if key != "scale"} | volt_keys(header) | keys
        )
    if "response" in keys and header.sensor.chopper is not None:
        keys.setdefault("chopper", header.sensor.chopper)
    found = header.files.get(header.conversion.get("response", ""))
    if found and "response" in stated and not str(keys["response"]).endswith(found.path.name):
        warnings.append(
            f"the site file gives {name} the response {keys['response']}, and not {found.path.name}"
        )
    elif found and found.rivals and not stated:
        rivals = ", ".join(each.name for each in found.rivals)
        warnings.append(f"{name} takes {found.path.name}; for {rivals}, set response in a site file")
    return warnings


def _fill_receiver(keys: Keys, header: HeaderChannel) -> list[str]:
    if "receiver_response" not in keys:
        keys.update(header.receiver | keys)
        return [f"it lacks {header.receiver_lack}"] if header.receiver_lack else []
    if str(keys["receiver_response"]).endswith(header.receiver.get("receiver_response", "\n")):
        keys.update(header.receiver | keys)
    return []


def _fill_station(keys: Keys, position: Position | None, declination_deg: float | None) -> list[str]:
    station, warnings = keys.setdefault("station", {}), []
    latitude_deg, longitude_deg = _number(station, "latitude_deg"), _number(station, "longitude_deg")
    if not {"latitude_deg", "longitude_deg"} & station.keys():
        if position is None:
            warnings.append("it lacks a position: give latitude_deg and longitude_deg in [station]")
        else:
            station |= {
                key: value for key, value in position._asdict().items() if value is not None
            } | station
    elif position and latitude_deg is not None and longitude_deg is not None:
        apart_m = distance_m(position, Position(latitude_deg, longitude_deg))
        if apart_m > SAME_PLACE_M:
            warnings.append(f"the site file places it {apart_m:.0f} m from the header; the site file counts")
    if declination_deg and station.setdefault("declination_deg", declination_deg) != declination_deg:
        warnings.append(f"the header's declination of {declination_deg:g} degrees is overridden")
    return warnings
