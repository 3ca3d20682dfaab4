"""The site file on the disk. Each change is checked, then written whole, so the file always loads."""

import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.formats.new_files import draft_of, new_file
from rhophi.formats.presets import preset_text
from rhophi.formats.site_editing import Keys, edited_text, has_own_comments, keys_of
from rhophi.formats.site_file import SiteDraft, site_of_text
from rhophi.formats.text import read_text
from rhophi.survey.preparation.site_form.converters import has_sensor_values, with_inputs
from rhophi.survey.preparation.site_form.fields import comment_on
from rhophi.survey.preparation.site_form.methods import method_of, with_method

_MAX_LISTED_FILES = 300
_NO_RESPONSES = (".toml", ".wav", ".flac", ".png", ".pdf", ".db", ".lock", ".log", ".gpx", ".edi")


class EditedSite:
    """It is read again for each change, so an editor can be used at the same time."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.parent

    def text(self) -> str | None:
        return read_text(self.path, "site file") if self.path.exists() else None

    def keys(self) -> Keys | None:
        """None without a file, or with an empty one. Raises RhophiError if it is not laid out as one."""
        keys = keys_of(text := self.text() or "", str(self.path))
        SiteDraft.of_text(text, str(self.path)).keys()
        tables = [keys.get(name, {}) for name in ("source", "natural", "wires", "remote", "calibration")]
        carriers = keys.get("carriers", [])
        if not isinstance(carriers, list) or not all(isinstance(each, dict) for each in tables + carriers):
            self.setup()
        return keys or None

    def setup(self) -> Setup:
        """Without the calibration file."""
        return site_of_text(self.text() or "", str(self.path), self.folder, calibrated=False)

    def file_names(self) -> list[str]:
        """Of those beside it that may hold a response."""
        paths = [each for each in self.folder.glob("[!.]*") if each.suffix.lower() not in _NO_RESPONSES]
        return sorted(each.name for each in paths if each.is_file())[:_MAX_LISTED_FILES]

    def choose_method(self, name: str) -> None:
        """A file that holds nothing of the user's own yet gets the new preset's comments."""
        text, old = self.text() or "", self.keys()
        if old is not None and method_of(old) == name:
            return
        if old is None:
            text = "\n".join(filter(None, [text, preset_text(name)]))
        elif not has_sensor_values(old) and not has_own_comments(text, comment_on):
            text = preset_text(name)
        self._write(text, with_inputs(with_method(old, name)))

    def change(self, new_keys: Callable[[Keys], Keys]) -> None:
        if (keys := self.keys()) is None:
            raise RhophiError("there is no site file yet; choose a method first")
        if (new := new_keys(keys)) != self.keys():
            self._write(self.text() or "", new)

    def add_files(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            if not (self.folder / name).exists():
                with new_file(self.folder / name, force=False) as draft:
                    draft.write_text(text, "utf-8")

    def _write(self, text: str, keys: Keys) -> None:
        text = edited_text(text, keys, comment_on)
        site_of_text(text, self.path.name, self.folder, calibrated=False)
        target = self.path.resolve()  # a link stays a link
        is_from_windows = target.exists() and b"\r\n" in target.read_bytes()
        with draft_of(target) as draft:
            draft.write_text(text, "utf-8", newline="\r\n" if is_from_windows else None)
            if target.exists():
                shutil.copymode(target, draft)
