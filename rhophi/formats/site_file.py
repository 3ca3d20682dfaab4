"""Reading a site file and the files that it names."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from pydantic import BeforeValidator, ConfigDict, Field

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site, SiteFiles
from rhophi.core.site.section import Section, lower_keys
from rhophi.core.site.source import SourceSettings
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.corrections import calibration_texts_in, parse_corrections
from rhophi.formats.response import RESPONSE_FILE, channel_response, read_response_text
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml

_Table: TypeAlias = Annotated[dict[str, Any], BeforeValidator(lower_keys)]


def is_site_file(path: Path) -> bool:
    """By its name, or else by the channels that it names."""
    if path.suffix.lower() == ".toml":
        return True
    try:
        text = read_text(path, "site file")
    except RhophiError:  # a folder, or a binary file
        return False
    return re.search(r"(?im)^\s*(\[\s*channels\b|channels\s*[.=])", text) is not None


class _Outline(Section):
    """As much as must be right before keys can be added."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=True)

    channels: Annotated[dict[str, _Table], BeforeValidator(lower_keys)] = Field(default_factory=dict)
    station: _Table = Field(default_factory=dict)
    times: _Table = Field(default_factory=dict)


class _OnlySource(Section):
    model_config = ConfigDict(extra="ignore")

    source: SourceSettings = SourceSettings()


@dataclass(frozen=True)
class SiteDraft:
    """A site file as it was given, before a logger's headers and the command line have had their say."""

    text: str
    origin: str
    read_attachment: Callable[[str, str], str]  # from its name, and what kind of file it is
    unnamed_calibrations: Callable[[Setup], Mapping[str, str]] = lambda _: {}

    @classmethod
    def of_file(cls, path: Path) -> "SiteDraft":
        def unnamed(setup: Setup) -> Mapping[str, str]:
            return {} if setup.site.calibration else calibration_texts_in(path.parent)

        return cls(read_text(path, "site file"), str(path), partial(_read_beside, path.parent), unnamed)

    @classmethod
    def of_stored(cls, files: SiteFiles, origin: str = "the stored site file") -> "SiteDraft":
        def unnamed(setup: Setup) -> Mapping[str, str]:
            names = sorted(files.attachments.keys() - setup.files.attachments.keys())
            return {name: files.attachments[name] for name in names}

        return cls(files.text, origin, partial(_read_stored, files, origin), unnamed)

    @classmethod
    def of_text(cls, text: str = "", origin: str = "the recording's headers") -> "SiteDraft":
        return cls(text, origin, partial(_read_beside, Path()))

    @cached_property
    def setup(self) -> Setup:
        """Raises RhophiError unless the draft is a whole site file."""
        setup = _set_up(self.text, self.origin, self.read_attachment)
        return _with_unused(setup, self.unnamed_calibrations(setup))

    def source(self) -> SourceSettings:
        return parse_toml(self.text, _OnlySource, self.origin).source

    def keys(self) -> dict[str, Any]:
        outline = parse_toml(self.text, _Outline, self.origin)
        return outline.model_dump(exclude_unset=True)

    def file_names(self) -> set[str]:
        """Of the response files that it names."""
        channels = self.keys().get("channels", {}).values()
        return {
            str(each[key]) for each in channels for key in ("response", "receiver_response") if key in each
        }

    def changed(self, sections: Mapping[str, Mapping[str, Any]] | None) -> "SiteDraft":
        """With these keys instead of its own. Lists are added to."""
        if not sections:
            return self
        keys = self.keys()
        for name, section in sections.items():
            own = keys.setdefault(name, {})
            for key, value in section.items():
                own[key] = own[key] + value if isinstance(own.get(key), list) else value
        return self.rewritten(keys, {})

    def rewritten(self, keys: Mapping[str, Any], attachments: Mapping[str, str]) -> "SiteDraft":
        """The text stays as it was typed, comments and all, if it says the same."""
        import tomli_w

        def read(name: str, what: str) -> str:
            return attachments[name] if name in attachments else self.read_attachment(name, what)

        return replace(
            self, text=self.text if keys == self.keys() else tomli_w.dumps(keys), read_attachment=read
        )


def load_site(path: Path) -> Setup:
    return SiteDraft.of_file(path).setup


def site_of_text(text: str, origin: str, folder: Path, *, calibrated: bool = True) -> Setup:
    """`calibrate` leaves out the calibration file, which it may have yet to write."""
    return _set_up(text, origin, partial(_read_beside, folder), calibrated=calibrated)


def path_beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def restore_site(files: SiteFiles, origin: str = "the stored site file") -> Setup:
    """The set-up from the copy that a recording or survey keeps."""
    return SiteDraft.of_stored(files, origin).setup


def _read_beside(folder: Path, name: str, what: str) -> str:
    path = path_beside(folder, name)
    return read_response_text(path) if what == RESPONSE_FILE else read_text(path, what)


def _read_stored(files: SiteFiles, origin: str, name: str, what: str) -> str:
    if name not in files.attachments:
        raise RhophiError(f"{origin} lacks its {what} {name}; give a site file with --site")
    return files.attachments[name]


def _with_unused(setup: Setup, texts: Mapping[str, str]) -> Setup:
    """Calibration files that the site file does not name travel with it, so that a replay doubts it too."""
    unused = {}
    for name, text in texts.items():
        with suppress(RhophiError):
            unused[name] = parse_corrections(text, name)
    files = SiteFiles(setup.files.text, {**setup.files.attachments, **texts})
    return replace(setup, files=files, unused_corrections=unused)


def _set_up(
    text: str, origin: str, read_attachment: Callable[[str, str], str], *, calibrated: bool = True
) -> Setup:
    site = parse_toml(text, Site, origin).to_true_north()
    attachments, responses = {}, {}
    for name, channel in site.channels.items():
        for file in (channel.response, channel.receiver_response):
            if file is not None:
                attachments[file] = read_attachment(file, RESPONSE_FILE)
        if response := channel_response(attachments.__getitem__, name, channel):
            responses[name] = response
    corrections, catalogue = None, tuple(TRANSMITTERS)
    if site.calibration is not None and calibrated:
        file = site.calibration.file
        attachments[file] = read_attachment(file, "calibration file")
        corrections = parse_corrections(attachments[file], file)
    if site.auto_carriers is not None and site.auto_carriers.catalogue is not None:
        file = site.auto_carriers.catalogue
        attachments[file] = read_attachment(file, "catalogue")
        catalogue = parse_catalogue(attachments[file], file)
    return Setup(site, responses, SiteFiles(text, attachments), corrections=corrections, catalogue=catalogue)
