"""The keys that can be typed, each with a label in words. No other key is ever changed from a request."""

import re
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.site.serial import SERIAL_DRIVER_KEYS
from rhophi.formats.site_editing import KeyPath, Keys
from rhophi.survey.preparation.site_form.converters import driver_of, names_its_inputs, with_inputs
from rhophi.survey.preparation.site_form.methods import method_of

CHANNEL_TITLES = {
    "ex": "Dipole x",
    "ey": "Dipole y",
    "hx": "Coil x",
    "hy": "Coil y",
    "hz": "Vertical coil",
    "rx": "Remote coil x",
    "ry": "Remote coil y",
    "vmn": "Potential",
    "iab": "Current",
}


class Field(NamedTuple):
    label: str
    hint: str  # also the key's comment in the site file
    kind: str = "number"  # or text, switch, file, numbers or points
    is_rare: bool = False


_FIELDS = {
    "sample_rate_hz": Field("Sample rate, Hz", "more than twice the highest frequency"),
    "inputs": Field("Inputs to record", "if empty, up to the last one in use", is_rare=True),
    "range_v": Field("Range, V", "volts at the converter's full scale"),
    "baud": Field("Speed of the port, baud", "as the device is set"),
    "skew_s": Field("Delay between inputs, s", "if they are converted in turn", is_rare=True),
    "input": Field("Input", "of the converter, counted from 1"),
    "second_pair": Field("Second pair (ey and hx)", "without it, the sounding is scalar", "switch"),
    "vertical_coil": Field("Vertical coil (hz)", "for the tipper and VLF-EM", "switch"),
    "dipole_m": Field("Length, m", "from electrode to electrode"),
    "mv_per_nt": Field("Sensitivity, mV/nT", "of the coil, unless a response file states it"),
    "shunt_ohm": Field("Shunt, ohm", "or a current probe's volts per ampere"),
    "gain": Field("Amplifier gain", "as a factor; 1 if there is no amplifier"),
    "volts_full_scale": Field("Full scale, V", "the peak voltage at which the card clips"),
    "response": Field("Response file", "a table or the maker's file, beside the site file", "file"),
    "azimuth_deg": Field("Direction, °", "clockwise from north; if empty, x is 0 and y is 90"),
    "invert": Field("Reversed", "the cable is the other way round", "switch", True),
    "scale": Field(
        "Field at full scale, mV/km or nT", "instead of all the numbers of the chain", is_rare=True
    ),
    "delay_s": Field("Delay, s", "of the sensor; the card's is calibrated", is_rare=True),
    "clip_level": Field("Amplifier's limit, of full scale", "if it clips before the card", is_rare=True),
    "contact_ohm": Field("Contact resistance, ohm", "of both electrodes together", is_rare=True),
    "capacitance_pf": Field("Capacitance, pF", "of the cable and the amplifier's input", is_rare=True),
    "min_hz": Field("Lowest frequency, Hz", "a sound card passes little below 10"),
    "max_hz": Field("Highest frequency, Hz", "if empty, a quarter of the sample rate"),
    "endpoint": Field("Address of the base", "where it shares its samples, as tcp://HOST:5558", "text"),
    "current_m": Field(
        "Current wire, m", "north and east of A, any bends, and B, with ; between them", "points"
    ),
    "potential_m": Field("Potential wire, m", "north and east of M, any bends, and N", "points"),
    "schedule": Field("Frequencies, Hz", "all that the transmitter sends, with spaces between", "numbers"),
    "name": Field("First station", "Next steps its last number", "text"),
    "step": Field("Step between stations", "if empty, 1"),
    "target_percent": Field("Target precision, %", "if empty, you stop each station yourself"),
    "max_length_s": Field("Longest time, s", "each station stops then at the latest"),
    "declination_deg": Field(
        "Magnetic declination, degrees east", "with it, directions count from magnetic north", is_rare=True
    ),
}
_OTHER_COMMENTS: dict[KeyPath, str] = {
    ("source", "device"): "as `rhophi devices` shows it",
    ("source", "path"): "the simulated scene",
    ("calibration", "file"): "the card's gains and delays, as they were measured",
}
_SCHEDULE = "carriers.schedule"  # no key of the file, but all of [[carriers]] in one line
_OPTIONAL_CHANNELS = {"rig.second_pair": ("ey", "hx"), "rig.vertical_coil": ("hz",)}  # likewise


def comment_on(path: KeyPath) -> str | None:
    return _FIELDS[path[-1]].hint if path[-1] in _FIELDS else _OTHER_COMMENTS.get(path)


def in_labels(message: str) -> str:
    """A message about keys, for somebody who sees only their fields."""

    def label(found: re.Match[str]) -> str:
        channel, key = found["channel"], found["key"]
        is_key = key in _FIELDS and (found[0] != key or "_" in key)  # gain alone is a plain word
        return f"“{_FIELDS[key].label}”" + f" of {channel}" * bool(channel) if is_key else found[0]

    keys = r"(?<![\w./\\-])(?:channels\.(?P<channel>\w+)\.|(?:source|station|natural|wires)\.)?(?P<key>\w+)"
    return re.sub(keys + r"(?![\w/\\-]|\.\w)", label, message).replace("channels.", "")


def form_of(keys: Keys) -> dict[str, dict[str, Any]]:
    """The fields that suit this site, by dotted key, with their values as text."""
    return {
        name: _FIELDS[name.rpartition(".")[2]]._asdict() | {"value": _shown(_value(keys, name))}
        for name in _names(keys)
    }


def with_typed(keys: Keys, typed: Mapping[str, str], file_names: Sequence[str]) -> Keys:
    """An empty text removes the key. A file can only be one of `file_names`."""
    new, form = deepcopy(keys), form_of(keys)
    for name, text in typed.items():
        if name not in form:
            raise RhophiError(f"the site file has no field {name}; load the page again")
        *tables, key = name.split(".")
        if text.strip() == form[name]["value"]:
            continue
        value = _parsed(_FIELDS[key], text.strip(), file_names) if text.strip() else None
        if name == _SCHEDULE:
            new["carriers"] = _schedule(new.get("carriers", []), value)
            continue
        if name in _OPTIONAL_CHANNELS:
            own, channels = _OPTIONAL_CHANNELS[name], new["channels"]
            new["channels"] = {each: channels[each] for each in channels if each not in own}
            new["channels"] |= {each: channels.get(each, {}) for each in own if value}
            new = with_inputs(new)
            continue
        table = new
        for each in tables:
            table = table.setdefault(each, {})
        table.pop(key, None) if value is None else table.update({key: value})
    return new


def typed_number(label: str, text: str) -> float:
    """With a decimal point or comma. A whole number stays one."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", plain):
        raise RhophiError(f"{label}: {text} can be read in two ways; leave the comma out, or write a point")
    plain = plain.replace(",", ".")
    if not re.fullmatch(r"[-+]?(\d{1,30}\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", plain, re.ASCII):
        raise RhophiError(f"{label}: write one number without its unit, not {text[:40]}")
    return int(plain) if plain.lstrip("+-").isdigit() else float(plain)


def _names(keys: Keys) -> Iterator[str]:
    driver, method = driver_of(keys), method_of(keys)
    serial = SERIAL_DRIVER_KEYS.get(driver, ())
    for name, channel in keys.get("channels", {}).items():
        own = _channel_keys(name, is_serial=bool(serial), gives_fields=names_its_inputs(keys))
        own += [key for key in channel if key in _FIELDS and key not in own]
        yield from (f"channels.{name}.{key}" for key in own)
    suits = {
        "source.sample_rate_hz source.inputs": driver in ("soundcard", "dataq", "lines", "frames"),
        **{f"source.{key}": key in serial for key in ("range_v", "baud", "skew_s")},
        "rig.second_pair": method in ("amt", "mt", "csamt"),
        "rig.vertical_coil": method not in ("vlf-em", "telluric", "wires"),
        "natural.min_hz natural.max_hz": "natural" in keys,
        "remote.endpoint": method == "telluric",
        _SCHEDULE: method in ("csamt", "wires"),
        "wires.current_m wires.potential_m": method == "wires" and "stations" not in keys["wires"],
        "station.name station.step": True,
        "station.target_percent": method not in ("wires", "vlf-em"),
        "station.max_length_s station.declination_deg": True,
    }
    yield from (name for names, is_shown in suits.items() if is_shown for name in names.split())


def _channel_keys(name: str, *, is_serial: bool, gives_fields: bool) -> list[str]:
    sensor = {"e": ["dipole_m"], "i": ["shunt_ohm"], "v": []}.get(name[0], ["mv_per_nt"])
    chain = [] if gives_fields else [*sensor, "gain", *["volts_full_scale"] * (not is_serial)]
    azimuth = ["azimuth_deg"] * name.endswith(("x", "y"))
    contact = ["contact_ohm", "capacitance_pf"] * (name[0] in "ev")
    response = ["response"] * (name[0] in "hr" and not gives_fields)
    return ["input", *chain, *azimuth, *response, "invert", "scale", "delay_s", "clip_level", *contact]


def _value(keys: Keys, name: str) -> Any:
    if name == _SCHEDULE:
        return [each["frequency_hz"] for each in keys.get("carriers", ()) if "frequency_hz" in each]
    if name in _OPTIONAL_CHANNELS:
        return all(each in keys.get("channels", {}) for each in _OPTIONAL_CHANNELS[name])
    value: Any = keys
    for key in name.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ("; " if value and isinstance(value[0], list) else " ").join(map(_shown, value))
    if value is None or isinstance(value, bool):
        return "yes" if value else ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _parsed(field: Field, text: str, file_names: Sequence[str]) -> Any:
    match field.kind:
        case "number":
            return typed_number(field.label, text)
        case "numbers" if re.fullmatch(r"[^\s;]+,[^\s;]+", text):
            raise RhophiError(f"{field.label}: put spaces between the numbers, and write a decimal point")
        case "numbers":
            return [typed_number(field.label, each) for each in re.split(r"[,;]?\s+|;", text.strip(",;"))]
        case "points":
            numbers = field._replace(kind="numbers")
            return [_parsed(numbers, point.strip(), ()) for point in text.split(";") if point.strip()]
        case "file" if text not in file_names:
            raise RhophiError(f"{field.label}: choose a file that lies beside the site file")
    return True if field.kind == "switch" else text


def _schedule(carriers: list[Keys], frequencies_hz: list[float] | None) -> list[Keys]:
    """A new frequency has the waveform of the others."""
    if not frequencies_hz:
        raise RhophiError("a controlled source needs its frequencies; type at least one")
    known = {each["frequency_hz"]: each for each in carriers if "frequency_hz" in each}
    modulation = next((each["modulation"] for each in known.values() if "modulation" in each), "square")
    named = [each for each in carriers if "frequency_hz" not in each]
    return named + [known.get(hz, {"frequency_hz": hz, "modulation": modulation}) for hz in frequencies_hz]
