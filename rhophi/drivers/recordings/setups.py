"""Recordings, each with the site file that calibrates it."""

from collections.abc import Sequence
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.recordings.recording import Recording
from rhophi.formats.site_file import load_site


def open_with_site(paths: Sequence[Path], setup: Setup | None, option: str) -> list[tuple[Recording, Setup]]:
    """Without a set-up, a recording's own site file is used, or the one of the same name beside it."""
    beside = paths[0].with_suffix(".toml") if paths[0].is_file() else None
    if setup is None and beside is not None and beside.is_file():
        setup = load_site(beside)
    opened = []
    for recording in open_recordings(paths, setup.site.source if setup else SourceSettings()):
        own = setup or recording.stored_setup()
        if own is None:
            raise RhophiError(
                f"{recording.info.description} has no site file of its own; give one with {option}"
            )
        opened.append((recording, own))
    return opened
