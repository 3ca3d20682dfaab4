"""The file that `rhophi calibrate` writes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.site.corrections import CORRECTIONS_VERSION, Corrections
from rhophi.formats.new_files import draft_of
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml

USUAL_NAME = "calibration.toml"
_MARK = "# Written by rhophi calibrate."
_HEADING = f"{_MARK} Each point is [frequency_hz, gain, phase_deg].\n"
_LISTS_OF_POINTS = ("points", "chain")


def parse_corrections(text: str, origin: str) -> Corrections:
    # Looked at first, since a newer file would be refused for its unknown keys.
    version = re.search(r"^[^\S\n]*version\s*=\s*\W?(\d{1,9})", text, re.MULTILINE | re.IGNORECASE)
    if version is None:
        raise RhophiError(f"{origin} is not a calibration file; name one that `rhophi calibrate` wrote")
    if int(version[1]) > CORRECTIONS_VERSION:
        raise RhophiError(f"{origin} was written by a newer rhophi; upgrade to read it")
    corrections = parse_toml(text, Corrections, origin)
    if not corrections.parts:
        raise RhophiError(f"{origin} holds no calibration; run `rhophi calibrate` again")
    return corrections


def calibration_texts_in(folder: Path) -> dict[str, str]:
    """The files that `rhophi calibrate` wrote there, by name."""
    texts = {}
    for path in sorted(folder.glob("*.toml")):
        with suppress(RhophiError):
            text = read_text(path, "calibration file") if path.is_file() else ""
            if path.name == USUAL_NAME or text.startswith(_MARK):
                parse_corrections(text, path.name)
                texts[path.name] = text
    return texts


def write_corrections(corrections: Corrections, path: Path) -> None:
    """An earlier file is replaced only once the new one is whole."""
    parts = [_HEADING + f"version = {corrections.version}\n"]
    for name, curves_key in (("card", "inputs"), ("crosstalk", "leaks"), ("benchmark", "dipoles")):
        if (section := getattr(corrections, name)) is not None:
            keys = section.model_dump(exclude_none=True)
            curves = keys.pop(curves_key)
            parts.append(f"[{name}]\n{tomli_w.dumps(keys)}")
            parts += [f"[[{name}.{curves_key}]]\n{_curve_text(curve)}" for curve in curves]
    with draft_of(path) as draft:
        draft.write_text("\n".join(parts), "utf-8")


def _curve_text(curve: Mapping[str, Any]) -> str:
    text = tomli_w.dumps({key: curve[key] for key in curve if key not in _LISTS_OF_POINTS})
    for key in filter(curve.get, _LISTS_OF_POINTS):
        rows = "".join(f"    [{hz:.8g}, {gain:.7g}, {deg:.4f}],\n" for hz, gain, deg in curve[key])
        text += f"{key} = [\n{rows}]\n"
    return text
