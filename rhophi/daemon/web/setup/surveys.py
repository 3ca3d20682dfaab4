"""The survey folders that a site file could go on in."""

import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.daemon.cut_short import longest_pause_s
from rhophi.drivers.recordings.segments import RAW_FOLDER, inspect_segment
from rhophi.formats.file_names import file_stem
from rhophi.formats.journal import JOURNAL_NAME, Journal
from rhophi.formats.site_file import load_site
from rhophi.survey.lock import has_writer

_LAST_SEGMENTS = 3  # a power cut can leave the very last without a header


class LastUse(NamedTuple):
    folder: Path
    can_resume: bool  # a visit there was cut short, not long ago


def surveys_in(folder: Path) -> list[Path]:
    """The latest first."""
    found = {}
    for each in folder.iterdir():
        for sign in (each / "survey.db", each / RAW_FOLDER / JOURNAL_NAME):
            with suppress(OSError):
                found[each] = sign.stat().st_mtime
    return sorted(found, key=found.__getitem__, reverse=True)


def survey_named(folder: Path, name: str) -> Path:
    """A request gives a name, and never a path."""
    if name in (each.name for each in surveys_in(folder)):
        return folder / name
    if name != file_stem(name):
        raise RhophiError(
            f"name the survey with letters, digits and hyphens, as in {file_stem(name or 'survey')}"
        )
    if (folder / name).is_file() or any((folder / name).glob("*")):
        raise RhophiError(f"{name} exists and is no survey; choose another name")
    return folder / name


def last_use(site_path: Path, out: Path | None) -> LastUse | None:
    """The latest survey whose last samples were recorded with this site file, just as it is now."""
    with suppress(RhophiError, OSError):
        setup = load_site(site_path)
        for folder in [out] if out else surveys_in(site_path.parent):
            paths = sorted((folder / RAW_FOLDER).glob("*.wav"), key=lambda each: each.stat().st_mtime)
            if any(_site_text_of(each) == setup.files.text for each in paths[-_LAST_SEGMENTS:]):
                is_recent = time.time() - paths[-1].stat().st_mtime < longest_pause_s(setup)
                is_cut_short = Journal.read(folder / RAW_FOLDER, quietly=True).running is not None
                return LastUse(folder, is_recent and is_cut_short and not has_writer(folder))
    return None


def _site_text_of(segment: Path) -> str | None:
    with suppress(RhophiError, OSError):
        return inspect_segment(segment).header.site_files.text
    return None
