"""A commented site file with what a logger's headers say, for `init --from`."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.site.channels import direction_deg
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.recordings.calibration_files import CalibrationFiles
from rhophi.drivers.recordings.header_keys import HeaderChannel
from rhophi.drivers.recordings.overrides import Keys, Overlay, overlay

_COMMENTS = {
    "declination_deg": "east is positive; the azimuths then count from magnetic north",
    "scale": "field = raw * scale / response",
    "dipole_m": "from electrode to electrode",
    "volts_full_scale": "volts in one raw unit",
    "response": "found by the coil's serial number; relative to this file",
    "receiver_table": "the input, and its low-pass setting",
    "reversed_input": "the logger itself turns the sign; leave this as it is",
    "azimuth_deg": "clockwise from north",
    "invert": "for a sensor that was connected backwards",
    "assumes": "the readings are cautioned until you check this and remove the line",
}
_COMMENT_COLUMN = 32


def site_text(source: Path, calibrations: Sequence[Path], folder: Path) -> tuple[str, list[str]]:
    """The text of a site file in `folder`, and what the headers lack."""
    recordings = open_recordings([source], SourceSettings())
    files = CalibrationFiles([source], calibrations)
    laid = [(each, overlay(each, {}, files)) for each in recordings if each.facts]
    if not (laid := [(each, own) for each, own in laid if own.headers]):
        raise RhophiError(f"{source} has no headers that name its channels; start from a preset instead")
    if len(stations := sorted({each.name for each, _ in laid})) > 1:
        raise RhophiError(f"{source} holds the stations {', '.join(stations)}; give --from the folder of one")
    overlays, (first, _) = [own for _, own in laid], laid[0]
    rates = ", ".join(f"{hz:g}" for hz in sorted({each.info.sample_rate_hz for each, _ in laid}))
    lines = [
        _comment(f"From the headers in {source}: {first.info.device or 'a logger'} at {rates} Hz."),
        "# A key that you change counts instead of the header's. A channel that you remove is not used.",
        "",
        "[station]",
        *_lines({"name": first.name} | overlays[0].keys["station"], {"declination_deg": 0.0}),
    ]
    for name in dict.fromkeys(name for own in overlays for name in own.headers):
        lines += ["", f"[channels.{name}]", *_channel_lines(name, overlays, folder)]
    lines += ["", "[natural]", *_lines({}, {"min_hz": 0.001, "max_hz": 1000})]
    return "\n".join([*lines, ""]), list(dict.fromkeys(text for own in overlays for text in own.warnings))


def _channel_lines(name: ChannelName, overlays: Sequence[Overlay], folder: Path) -> Iterator[str]:
    """Keys that differ between runs, and tables that are no files, are left to the headers."""
    runs = [(own.headers[name], own.keys["channels"][name]) for own in overlays if name in own.headers]
    header, (keys, *others) = runs[0][0], [_with_paths(each, own, folder) for own, each in runs]
    left = {
        key
        for each in (keys, *others)
        for key in each
        if any(o.get(key) != each[key] for o in (keys, *others))
    }
    left |= {key for key, value in keys.items() if value in header.tables}
    if left & {"scale", "response", "gain"}:
        left |= keys.keys() & {"scale", "response", "response_table", "chopper", "gain", "dipole_m"}
    if "receiver_response" in left:
        left |= keys.keys() & {"receiver_table"}
    yield _comment(_about(header))
    if header.lack:
        yield _comment(f"It lacks {header.lack}.")
    if left:
        yield _comment(f"Left to each run's header: {', '.join(sorted(left))}.")
    unset = {} if name == "hz" else {"azimuth_deg": direction_deg(name, None)}
    yield from _lines({key: keys[key] for key in keys if key not in left}, unset | {"invert": True})


def _with_paths(keys: Keys, header: HeaderChannel, folder: Path) -> Keys:
    def path_of(name: str) -> str:
        path = header.files[name].path.resolve()
        try:
            return Path(os.path.relpath(path, folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return path.as_posix()

    return {key: path_of(value) if value in header.files else value for key, value in keys.items()}


def _about(header: HeaderChannel) -> str:
    parts = [f"Recorded in {header.unit}"]
    if serial := header.sensor.coil_serial:
        parts.append(f"with {header.chain.coil_model or 'coil'} no. {serial}")
    if length_m := header.chain.divided_by_m:
        parts.append(f"over {length_m:g} m. For another length, scale is {length_m:g} over it")
    return f"{' '.join(parts)}."


def _lines(keys: Keys, examples: dict[str, Any]) -> Iterator[str]:
    for key, value in (keys | examples | keys).items():
        line = "# " * (key not in keys) + tomli_w.dumps({key: value}).strip()
        yield f"{line:{_COMMENT_COLUMN - 2}}  # {_COMMENTS[key]}" if key in _COMMENTS else line


def _comment(text: str) -> str:
    """A header's own text must not end the line."""
    return "# " + "".join(each if each.isprintable() else " " for each in text)
