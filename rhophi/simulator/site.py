"""The site file that calibrates a scene's instrument exactly."""

from pathlib import Path

import numpy as np
import tomli_w

from rhophi.core.site import SiteFiles
from rhophi.simulator.scene import ControlledSource, Scene, Sensor
from rhophi.simulator.truth import sensor_response
from rhophi.simulator.wire_settings import SceneWires

_SHARED_SENSOR_KEYS = {"azimuth_deg", "delay_s", "invert", "clip_level"}
_RESPONSE_DECADES = 9
_RESPONSE_POINTS_PER_DECADE = 24


def scene_site_files(scene: Scene, source: dict[str, object], file_stem: str = "response") -> SiteFiles:
    """`source` becomes the [source] section; response tables are named after `file_stem`."""
    channels, attachments = {}, {}
    for number, name in enumerate(scene.channel_names, start=1):
        sensor = scene.channels[name]
        stated = sensor.model_dump(include=_SHARED_SENSOR_KEYS, exclude_defaults=True)
        channels[name] = {"input": number, "scale": sensor.scale} | stated
        if sensor.highpass_hz or sensor.lowpass_hz:
            channels[name]["response"] = file_name = f"{file_stem}-{name}.csv"
            attachments[file_name] = _response_table(sensor, scene.sample_rate_hz / 2)
    sections: dict[str, object] = {"source": source | {"sample_rate_hz": scene.sample_rate_hz}}
    if scene.station is not None:
        sections["station"] = scene.station.model_dump(exclude_defaults=True)
    if scene.clock is not None:
        sections["clock"] = scene.clock.model_dump(exclude_defaults=True)
    sections["channels"] = channels
    texts = [tomli_w.dumps(sections)]
    if scene.natural is not None and scene.wires is None:
        texts.append("[natural]\n")
    for transmitter in scene.transmitters:
        if transmitter.listed and scene.wires is None:
            keys = {"frequency_hz", "call_sign", "modulation", "detector"}
            keys |= {"baud"} if transmitter.modulation == "msk" else set()
            texts.append(
                "[[carriers]]\n" + tomli_w.dumps(transmitter.model_dump(include=keys, exclude_none=True))
            )
    if (wires := scene.controlled_source) is not None:
        texts += _schedule(wires)
        if scene.station is not None and scene.station.name is not None:
            geometry = {"wires_m": wires.wires_m, "receivers_m": {scene.station.name: wires.receiver_m}}
            texts.append(tomli_w.dumps({"controlled_source": geometry}))
    texts += _four_electrodes(scene.wires) if scene.wires else []
    return SiteFiles("\n".join(texts), attachments)


def texts_by_path(files: SiteFiles, site_path: Path) -> dict[Path, str]:
    return {site_path: files.text} | {
        site_path.parent / name: text for name, text in files.attachments.items()
    }


def _schedule(wires: ControlledSource | SceneWires) -> list[str]:
    return [
        f'[[carriers]]\nfrequency_hz = {frequency_hz}\nmodulation = "{wires.modulation}"\n'
        for frequency_hz in dict.fromkeys(wires.frequencies_hz)
    ]


def _four_electrodes(wires: SceneWires) -> list[str]:
    current_m, potential_m = (list(map(list, wire)) for wire in (wires.current_m, wires.potential_m))
    return [*_schedule(wires), f"[wires]\ncurrent_m = {current_m}\npotential_m = {potential_m}\n"]


def _response_table(sensor: Sensor, nyquist_hz: float) -> str:
    count = _RESPONSE_DECADES * _RESPONSE_POINTS_PER_DECADE + 1
    frequency_hz = nyquist_hz * np.logspace(-_RESPONSE_DECADES, 0, count)
    values = sensor_response(sensor, frequency_hz)
    rows = zip(frequency_hz, np.abs(values), np.angle(values, deg=True), strict=True)
    return "frequency_hz,amplitude,phase_deg\n" + "".join(f"{f:.8g},{a:.8g},{p:.6f}\n" for f, a, p in rows)
