"""The file that `rhophi calibrate` writes."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.site.corrections import CORRECTIONS_VERSION, Corrections
from rhophi.formats.new_files import draft_of
from rhophi.formats.toml_model import parse_toml

_HEADING = "# Written by rhophi calibrate. Each point is [frequency_hz, gain, phase_deg].\n"


def parse_corrections(text: str, origin: str) -> Corrections:
    # Looked at first, since a newer file would be refused for its unknown keys.
    version = re.search(r"^[^\S\n]*version\s*=\s*\W?(\d{1,9})", text, re.MULTILINE | re.IGNORECASE)
    if version is None:
        raise RhophiError(f"{origin} is not a calibration file; name one that `rhophi calibrate` wrote")
    if int(version[1]) > CORRECTIONS_VERSION:
        raise RhophiError(f"{origin} was written by a newer rhophi; upgrade to read it")
    corrections = parse_toml(text, Corrections, origin)
    if corrections.card is None and corrections.benchmark is None:
        raise RhophiError(f"{origin} holds no calibration; run `rhophi calibrate` again")
    return corrections


def write_corrections(corrections: Corrections, path: Path) -> None:
    """An earlier file is replaced only once the new one is whole."""
    parts = [_HEADING + f"version = {corrections.version}\n"]
    for name, curves_key in (("card", "inputs"), ("benchmark", "dipoles")):
        if (section := getattr(corrections, name)) is not None:
            keys = section.model_dump()
            curves = keys.pop(curves_key)
            parts.append(f"[{name}]\n{tomli_w.dumps(keys)}")
            parts += [f"[[{name}.{curves_key}]]\n{_curve_text(curve)}" for curve in curves]
    with draft_of(path) as draft:
        draft.write_text("\n".join(parts), "utf-8")


def _curve_text(curve: Mapping[str, Any]) -> str:
    rows = "".join(f"    [{hz:.8g}, {gain:.7g}, {deg:.4f}],\n" for hz, gain, deg in curve["points"])
    return tomli_w.dumps({key: curve[key] for key in curve if key != "points"}) + f"points = [\n{rows}]\n"
