"""Reading a site file and the response tables that it names."""

from collections.abc import Callable
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup, Site, SiteFiles
from rhophi.formats.response import parse_response
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml


def load_site(path: Path) -> Setup:
    return site_of_text(read_text(path, "site file"), str(path), path.parent)


def site_of_text(text: str, origin: str, folder: Path) -> Setup:
    def read_beside(name: str) -> str:
        return read_text(folder / name.replace("\\", "/"), "response file")

    return _set_up(text, origin, read_beside)


def restore_site(files: SiteFiles, origin: str = "the stored site file") -> Setup:
    """The set-up from the copy that a recording or survey keeps."""

    def read_attachment(name: str) -> str:
        if name not in files.attachments:
            raise RhophiError(f"{origin} lacks its response file {name}; give a site file with --site")
        return files.attachments[name]

    return _set_up(files.text, origin, read_attachment)


def _set_up(text: str, origin: str, read_attachment: Callable[[str], str]) -> Setup:
    site = parse_toml(text, Site, origin)
    attachments, responses = {}, {}
    for name, channel in site.channels.items():
        if channel.response is not None:
            attachments[channel.response] = read_attachment(channel.response)
            responses[name] = parse_response(attachments[channel.response], name, channel)
    return Setup(site, responses, SiteFiles(text, attachments))
