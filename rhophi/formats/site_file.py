"""Reading a site file and the files that it names."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site, SiteFiles
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.corrections import calibration_texts_in, parse_corrections
from rhophi.formats.response import RESPONSE_FILE, channel_response, read_response_text
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml


def is_site_file(path: Path) -> bool:
    """By its name, or else by the channels that it names."""
    if path.suffix.lower() == ".toml":
        return True
    try:
        text = read_text(path, "site file")
    except RhophiError:  # a folder, or a binary file
        return False
    return re.search(r"(?im)^\s*(\[\s*channels\b|channels\s*[.=])", text) is not None


def load_site(path: Path) -> Setup:
    setup = site_of_text(read_text(path, "site file"), str(path), path.parent)
    return setup if setup.site.calibration else _with_unused(setup, calibration_texts_in(path.parent))


def site_of_text(text: str, origin: str, folder: Path, *, calibrated: bool = True) -> Setup:
    """`calibrate` leaves out the calibration file, which it may have yet to write."""

    def read_beside(name: str, what: str) -> str:
        path = path_beside(folder, name)
        return read_response_text(path) if what == RESPONSE_FILE else read_text(path, what)

    return _set_up(text, origin, read_beside, calibrated=calibrated)


def path_beside(folder: Path, name: str) -> Path:
    return folder / name.replace("\\", "/")


def restore_site(files: SiteFiles, origin: str = "the stored site file") -> Setup:
    """The set-up from the copy that a recording or survey keeps."""

    def read_attachment(name: str, what: str) -> str:
        if name not in files.attachments:
            raise RhophiError(f"{origin} lacks its {what} {name}; give a site file with --site")
        return files.attachments[name]

    setup = _set_up(files.text, origin, read_attachment)
    unnamed = files.attachments.keys() - setup.files.attachments.keys()
    return _with_unused(setup, {name: files.attachments[name] for name in sorted(unnamed)})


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
    site = parse_toml(text, Site, origin)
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
