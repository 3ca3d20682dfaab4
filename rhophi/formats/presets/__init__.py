"""Commented site files to start from."""

from importlib.resources import files
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.formats.new_files import explain_write_errors, refuse_to_replace

_FOLDER = files(__name__)
PRESET_NAMES = sorted(
    each.name.removesuffix(".toml") for each in _FOLDER.iterdir() if each.name.endswith(".toml")
)


def preset_text(name: str) -> str:
    return (_FOLDER / f"{name.lower()}.toml").read_text("utf-8")


def write_preset(name: str, path: Path, force: bool) -> None:
    if name.lower() not in PRESET_NAMES:
        raise RhophiError(f"there is no preset {name!r}; choose one of {', '.join(PRESET_NAMES)}")
    refuse_to_replace([path], force)
    with explain_write_errors(path):
        path.write_text(preset_text(name), "utf-8")
