"""The site file on the disk. Each change is checked, then written whole, so the file always loads."""

import os
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.formats.new_files import draft_of, new_file
from rhophi.formats.presets import preset_text
from rhophi.formats.site_editing import Keys, edited_text, has_own_comments, keys_of
from rhophi.formats.site_file import SiteDraft, site_of_text
from rhophi.formats.text import guess_encoding, read_text
from rhophi.survey.preparation.site_form.converters import has_sensor_values, with_inputs
from rhophi.survey.preparation.site_form.fields import comment_on, in_labels
from rhophi.survey.preparation.site_form.methods import METHODS_OWN, method_of, with_method
from rhophi.survey.preparation.site_form.rehearsal import without_scene

_MAX_LISTED_FILES = 300
_NO_RESPONSES = (".toml", ".wav", ".flac", ".png", ".pdf", ".db", ".lock", ".log", ".gpx", ".edi")


class EditedSite:
    """It is read again for each change, so an editor can be used at the same time."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent

    def text(self) -> str | None:
        return read_text(self.path, "site file") if self.path.exists() else None

    def keys(self) -> Keys | None:
        """None until it has channels. Raises RhophiError if it is not laid out as a site file."""
        keys = keys_of(text := self.text() or "", str(self.path))
        SiteDraft.of_text(text, str(self.path)).keys()
        tables = [keys.get(name, {}) for name in ("source", "natural", "wires", "remote", "calibration")]
        carriers = keys.get("carriers", [])
        if not isinstance(carriers, list) or not all(isinstance(each, dict) for each in tables + carriers):
            self.setup()
        return keys if keys.get("channels") else None

    def setup(self) -> Setup:
        """Without the calibration file."""
        return site_of_text(self.text() or "", str(self.path), self.folder, calibrated=False)

    def file_names(self) -> list[str]:
        """Of those beside it that may hold a response."""
        paths = [each for each in self.folder.glob("[!.]*") if each.suffix.lower() not in _NO_RESPONSES]
        return sorted(each.name for each in paths if each.is_file())[:_MAX_LISTED_FILES]

    def holds_own_work(self) -> bool:
        """Comments, sensors' values or a method's keys that no preset gave it."""
        if (keys := self.keys()) is None:
            return False
        fresh = with_method(None, method_of(keys))
        differs = any(keys.get(name) != fresh.get(name) for name in METHODS_OWN)
        return differs or has_sensor_values(keys) or has_own_comments(self.text() or "", comment_on)

    def choose_method(self, name: str) -> None:
        """A file that holds nothing of the user's own yet gets the new preset's comments."""
        text, old = self.text() or "", self.keys()
        if old is None:
            begun = {key: value for key, value in keys_of(text).items() if value}
            text = text if begun else "\n".join(filter(None, [text, preset_text(name)]))
            self._write(text, with_method(None, name) | begun)
        elif method_of(old) != name:
            keys = with_method(without_scene(old, self.folder), name)
            self._write(text if self.holds_own_work() else preset_text(name), with_inputs(keys), True)

    def change(self, new_keys: Callable[[Keys], Keys]) -> None:
        if (keys := self.keys()) is None:
            raise RhophiError("there is no site file yet; choose a method first")
        if (new := new_keys(deepcopy(keys))) != keys:
            loses_a_sensor = bool(keys.get("channels", {}).keys() - new.get("channels", {}).keys())
            self._write(self.text() or "", new, loses_a_sensor)

    def add_files(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            if not (self.folder / name).exists():
                with new_file(self.folder / name, force=False) as draft:
                    draft.write_text(text, "utf-8")

    def _write(self, text: str, keys: Keys, keeps_values: bool = False) -> None:
        text = edited_text(text, keys, comment_on, keeps_values=keeps_values)
        try:
            site_of_text(text, self.path.name, self.folder, calibrated=False)
        except RhophiError as error:
            raise RhophiError(in_labels(str(error).removeprefix(f"{self.path.name}: "))) from error
        target = self.path.resolve()  # a link stays a link
        if target.exists() and not os.access(target, os.W_OK):
            raise RhophiError(f"{self.path} is read-only; allow writing to it, or work on a copy")
        content = _encoded(text, target.read_bytes() if target.exists() else b"", self.path)
        try:
            with draft_of(target) as draft:
                draft.write_bytes(content)
                if target.exists():
                    shutil.copymode(target, draft)
        except RhophiError as error:
            raise RhophiError(f"{str(error).rpartition('; ')[0]}; check its folder and the disk") from error


def _encoded(text: str, earlier: bytes, path: Path) -> bytes:
    """As the earlier file was, so that comments in any code page come through."""
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise RhophiError(f"{path} has letters that would be lost; save it as UTF-8")
    text = text.replace("\n", "\r\n" if b"\r" in earlier else "\n" if earlier else os.linesep)
    with suppress(UnicodeEncodeError):
        return text.encode(guess_encoding(earlier))
    return text.encode(errors="replace")
