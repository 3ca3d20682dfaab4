"""A scene's instrument as the dipoles, coils and gains that its owner would type."""

from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.formats.site_editing import Keys, keys_of
from rhophi.simulator.scene import Scene, load_scene
from rhophi.simulator.site import scene_site_files
from rhophi.survey.preparation.site_form.methods import method_of, with_method

# A scene knows only each channel's scale, so these are free, and the gain makes up the rest.
_DIPOLE_M, _MV_PER_NT, _SHUNT_OHM, _VOLTS_FULL_SCALE = 10, 50, 0.05, 1


def scene_of(keys: Keys, folder: Path) -> Scene | None:
    source = keys.get("source", {})
    if str(source.get("driver")).lower() == "simulator":
        with suppress(RhophiError):
            return load_scene(str(source.get("path")), folder)
    return None


def with_simulated_rig(keys: Keys, scene: Scene) -> tuple[Keys, dict[str, str]]:
    """Also the response tables that these keys name. A card's flaws are left for the calibration to find."""
    files = scene_site_files(scene, {}, f"simulated-{Path(keys['source']['path']).stem}")
    own, new = keys_of(files.text), deepcopy(keys)
    for name in new.get("channels", {}).keys() & own["channels"].keys():
        channel = own["channels"][name]
        scale = channel.pop("scale")
        new["channels"][name] = channel | _chain(name, scale)
    if scene.controlled_source or scene.wires:
        new |= {key: own[key] for key in ("carriers", "controlled_source", "wires") if key in own}
    if "controlled_source" in own:
        new["station"] = new.get("station", {}) | {"name": own["station"]["name"]}
    named = {channel.get("response") for channel in new["channels"].values()}
    return new, {name: text for name, text in files.attachments.items() if name in named}


def without_simulated_rig(keys: Keys, folder: Path) -> Keys:
    """On a real rig its numbers would give plausible, wrong readings."""
    if (scene := scene_of(keys, folder)) is None:
        return keys
    simulated = with_simulated_rig(keys, scene)[0]
    for name in keys.get("channels", {}).keys() & scene.channels.keys():
        own, values = keys["channels"][name], simulated["channels"][name]
        if all(own.get(key) == value for key, value in values.items() if key not in ("input", "azimuth_deg")):
            keys["channels"][name] = {"input": values["input"]}
    if scene.controlled_source and keys.get("controlled_source") == simulated.get("controlled_source"):
        keys.pop("controlled_source", None)
    return keys


def without_scene(keys: Keys, folder: Path) -> Keys:
    """With no converter chosen, if it was a scene."""
    if scene_of(keys, folder) is None:
        return keys
    kept = {key: value for key, value in without_simulated_rig(keys, folder).items() if key != "calibration"}
    return kept | {"source": with_method(None, method_of(keys))["source"]}


def _chain(name: str, scale: float) -> Keys:
    sensor: Keys
    if name.startswith("e"):
        sensor, sensor_mv = {"dipole_m": _DIPOLE_M}, scale * _DIPOLE_M / 1000
    elif name == "iab":
        sensor, sensor_mv = {"shunt_ohm": _SHUNT_OHM}, scale * _SHUNT_OHM * 1000
    elif name == "vmn":
        sensor, sensor_mv = {}, scale
    else:
        sensor, sensor_mv = {"mv_per_nt": _MV_PER_NT}, scale * _MV_PER_NT
    gain = float(f"{1000 * _VOLTS_FULL_SCALE / sensor_mv:.6g}")
    return sensor | {"gain": int(gain) if gain.is_integer() else gain, "volts_full_scale": _VOLTS_FULL_SCALE}
