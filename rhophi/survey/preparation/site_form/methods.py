"""The methods on offer, and the keys of a site file that is changed from one to another."""

from copy import deepcopy
from typing import NamedTuple

from rhophi.formats.presets import preset_text
from rhophi.formats.site_editing import Keys, keys_of

USUAL_RATE_HZ = 48000
_LOWEST_VLF_HZ = 1e4
METHODS_OWN = ("carriers", "auto_carriers", "natural", "controlled_source", "wires", "remote")


class Method(NamedTuple):
    title: str
    description: str
    signal: str  # transmitters, natural or schedule


METHODS = {
    "radiohm": Method(
        "VLF resistivity", "One dipole and one coil. The quickest way along a line", "transmitters"
    ),
    "vlf": Method("VLF tensor", "Two dipoles and two or three coils, for any direction", "transmitters"),
    "vlf-em": Method("VLF-EM", "Two coils and no electrodes: in-phase and quadrature", "transmitters"),
    "amt": Method("Audio MT", "Two dipoles and two coils: a sounding from lightning", "natural"),
    "mt": Method("MT", "Five channels on a converter that passes long periods", "natural"),
    "csamt": Method("Controlled source", "CSAMT: a sounding from your own transmitter", "schedule"),
    "telluric": Method("Telluric site", "Two dipoles here, and the coils at a base station", "natural"),
    "wires": Method("Four electrodes", "Spectral induced polarization: potential over current", "schedule"),
}


def method_of(keys: Keys) -> str:
    """The nearest of METHODS. No key names it, so a file that was typed by hand has one too."""
    channels = keys.get("channels", {})
    if "wires" in keys:
        return "wires"
    if channels and not any(name.startswith("h") for name in channels) and "natural" in keys:
        return "telluric"
    modulations = {str(each.get("modulation")).lower() for each in keys.get("carriers", ())}
    is_low = any(
        float(each.get("frequency_hz", _LOWEST_VLF_HZ)) < _LOWEST_VLF_HZ for each in keys.get("carriers", ())
    )
    if "controlled_source" in keys or "square" in modulations or is_low:
        return "csamt"
    if "natural" in keys:
        return "amt" if float(keys["natural"].get("min_hz", 0)) >= 1 else "mt"
    if "hz" in channels and not any(name.startswith("e") for name in channels):
        return "vlf-em"
    return "vlf" if {"ex", "ey"} <= channels.keys() else "radiohm"


def with_method(keys: Keys | None, name: str) -> Keys:
    """The converter, the station and the sensors that both methods have stay as they are."""
    preset, signal = keys_of(preset_text(name)), METHODS[name].signal
    if signal == "transmitters":
        del preset["carriers"]  # each station chooses its own until a scan has been made
    rate = {"sample_rate_hz": preset["source"].get("sample_rate_hz", USUAL_RATE_HZ)}
    if keys is None:
        return preset | {"source": {"driver": "soundcard"} | rate}
    new, old_name = deepcopy(keys), method_of(keys)
    if not METHODS[old_name].signal == signal == "transmitters":
        new = {key: value for key, value in new.items() if key not in METHODS_OWN}
        new |= {key: preset[key] for key in METHODS_OWN if key in preset}
    # What is still as the old preset had it becomes as the new one has it.
    earlier, own = keys_of(preset_text(old_name)), new.get("channels", {})
    if new.get("station", {}).get("name") == earlier["station"]["name"]:
        new["station"]["name"] = preset["station"]["name"]
    for section in ("demodulation", "polarization"):
        if new.get(section) == earlier.get(section):
            new.pop(section, None)
            new |= {section: preset[section]} if section in preset else {}
    source = new.get("source", {})
    is_usual_rate = source.get("sample_rate_hz") == earlier["source"].get("sample_rate_hz", USUAL_RATE_HZ)
    if is_usual_rate and source.get("driver") == "soundcard" and "calibration" not in new:
        source |= rate
    is_as_preset = own == earlier["channels"] and "calibration" not in new
    new["channels"] = (
        preset["channels"] if is_as_preset else {each: own.get(each, {}) for each in preset["channels"]}
    )
    if name == "wires":
        new.pop("inversion", None)
    if name in ("wires", "vlf-em"):
        new.get("station", {}).pop("target_percent", None)
    return new
