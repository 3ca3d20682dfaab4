"""The cards, ports and simulated scenes on offer, and the keys of a site file that uses one of them."""

import re
from contextlib import suppress
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.site.serial import SERIAL_DRIVER_KEYS
from rhophi.drivers.inventory import serial_ports
from rhophi.drivers.soundcard.choice import SoundCard, choose_device
from rhophi.drivers.soundcard.process import list_devices
from rhophi.formats.presets import preset_text
from rhophi.formats.site_editing import Keys, keys_of
from rhophi.simulator.scene import Scene, built_in_scenes, load_scene
from rhophi.survey.preparation.site_form.methods import METHODS, method_of, with_method
from rhophi.survey.preparation.site_form.rehearsal import scene_of, without_simulated_rig

# By the name of the preset that has their [source].
SERIAL_DEVICES = {
    "dataq": "DATAQ DI-2108 or DI-4108",
    "cyton": "OpenBCI Cyton",
    "ads1256": "ADS1256 board, sending text lines",
    "frames": "A converter that sends binary frames",
    "lemi424": "LEMI-424",
}


class Converter(NamedTuple):
    kind: str  # soundcard, serial or simulator
    name: str  # as the site file takes it
    detail: str
    input_count: int | None = None
    host_api: str | None = None  # only where the name is not enough
    card: SoundCard | None = None


def find_converters() -> tuple[list[Converter], str | None]:
    """Also why no sound card could be listed. A card that is capturing may be left out."""
    ports = [
        Converter("serial", str(row["device"]), f"serial port {row['description']}".removesuffix(": n/a"))
        for row in serial_ports()
    ]
    try:
        cards = card_converters([each for each in list_devices() if each.inputs])
    except RhophiError as error:
        return ports, str(error)
    return cards + ports, None if cards else "no sound card was found; plug it in and look again"


def card_converters(cards: list[SoundCard]) -> list[Converter]:
    """Each by its most lasting name, since ALSA's numbers change on replugging. Where Windows has a better
    way to the same card, the others are left out."""
    found = []
    for card in cards:
        is_asio = "ASIO" in card.host_api  # whose drivers are loaded only on request
        if not is_asio and _chosen(cards, card.name, None) not in (card, None):
            continue
        names = re.sub(r" \(hw:\d+,\d+\)$", "", card.name), card.name
        ways = [(name, api) for api in (None, card.host_api)[is_asio:] for name in names]
        name, api = next((way for way in ways if _chosen(cards, *way) == card), ways[-1])
        detail = f"sound card with {card.inputs} input{'s' * (card.inputs > 1)}, through {card.host_api}"
        found.append(Converter("soundcard", name, detail, card.inputs, api, card))
    return found


def _chosen(cards: list[SoundCard], name: str | None, host_api: str | None) -> SoundCard | None:
    with suppress(RhophiError):
        return choose_device(cards, name, host_api)
    return None


def simulated_converters(keys: Keys) -> list[Converter]:
    """The built-in scenes that have the site's channels and its kind of signal."""
    signal, found = METHODS[method_of(keys)].signal, []
    for name, scene in _scenes().items():
        sources = {
            "transmitters": scene.transmitters,
            "natural": scene.natural,
            "schedule": scene.controlled_source or scene.wires,
        }
        if sources[signal] and keys.get("channels", {}).keys() <= scene.channels.keys():
            detail = f"{len(scene.channels)} inputs at {scene.sample_rate_hz:g} Hz"
            found.append(Converter("simulator", name, detail, len(scene.channels)))
    return sorted(found, key=lambda each: (each.name != "rehearsal", each.input_count))


@cache
def _scenes() -> dict[str, Scene]:
    return {name: load_scene(name, Path(__file__).parent) for name in built_in_scenes()}


def converter_in_use(offered: list[Converter], keys: Keys) -> Converter | None:
    source, driver = keys.get("source", {}), driver_of(keys)
    if driver == "soundcard":
        cards = [each.card for each in offered if each.card]
        card = _chosen(cards, source.get("device"), source.get("host_api"))
        return next((each for each in offered if card and each.card == card), None)
    named = ("serial", source.get("device")) if driver in SERIAL_DRIVER_KEYS else (driver, source.get("path"))
    return next((each for each in offered if (each.kind, each.name) == named), None)


def driver_of(keys: Keys) -> str:
    return str(keys.get("source", {}).get("driver", "soundcard")).strip().lower()


def with_converter(keys: Keys, folder: Path, converter: Converter, serial_device: str | None) -> Keys:
    """Another card keeps the calibration, so a slip can be undone. That file names the card it is for."""
    source = _source(keys, converter, serial_device)
    if converter.kind == "simulator":
        _refuse_to_rehearse_over_a_rig(keys)
    new = without_simulated_rig(deepcopy(keys), folder) | {"source": source}
    if converter.kind == "simulator" or source["driver"] != driver_of(keys):
        new.pop("calibration", None)
    scene = scene_of(new, folder)
    for name, channel in new.get("channels", {}).items():
        if scene is not None:
            channel["input"] = scene.channel_names.index(name) + 1
        elif converter.kind == "serial":
            channel.pop("volts_full_scale", None)  # its samples are volts
            if names_its_inputs(new) and not names_its_inputs(keys):
                channel.pop("input", None)
    return with_inputs(new)


def _source(keys: Keys, converter: Converter, serial_device: str | None) -> Keys:
    if converter.kind == "simulator":
        return {"driver": "simulator", "path": converter.name}
    if converter.kind == "serial":
        usual: Keys = keys_of(preset_text(serial_device or ""))["source"]
    else:
        usual = with_method(None, method_of(keys))["source"]
    own = keys.get("source", {}) if driver_of(keys) == usual["driver"] else usual
    source = own | {"driver": usual["driver"], "device": converter.name, "host_api": converter.host_api}
    return {key: value for key, value in source.items() if value is not None}


def _refuse_to_rehearse_over_a_rig(keys: Keys) -> None:
    if "device" in keys.get("source", {}) and ("calibration" in keys or has_sensor_values(keys)):
        raise RhophiError(
            "this site file holds the values of a real rig, which a rehearsal would replace; "
            "rehearse in another, with rhophi setup rehearsal.toml"
        )


def has_sensor_values(keys: Keys) -> bool:
    return any(each.keys() - {"input"} for each in keys.get("channels", {}).values())


def names_its_inputs(keys: Keys) -> bool:
    return driver_of(keys).startswith("lemi")


def with_inputs(keys: Keys) -> Keys:
    """A channel that lacks an input gets the first free one, unless the source knows it by name."""
    channels = (
        []
        if names_its_inputs(keys) or driver_of(keys) == "simulator"
        else list(keys.get("channels", {}).values())
    )
    for channel in channels:
        taken = [int(float(each.get("input", 0))) for each in channels]
        channel.setdefault("input", next(n for n in range(1, len(channels) + 2) if n not in taken))
    return keys
