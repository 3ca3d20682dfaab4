"""Recordings, each with the set-up that calibrates it: from a site file, a logger's headers, or both."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import is_from_logger, open_recordings
from rhophi.drivers.recordings.calibration_files import CalibrationFiles
from rhophi.drivers.recordings.overrides import Keys, Overlay, overlay
from rhophi.drivers.recordings.recording import Recording
from rhophi.formats.site_file import SiteDraft, is_site_file

Opened: TypeAlias = list[tuple[Recording, Setup]]

_OF_ONE_STATION = ("name", "latitude_deg", "longitude_deg", "elevation_m")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SiteChoice:
    """What the user gave besides the recordings."""

    draft: SiteDraft | None = None
    calibrations: Sequence[Path] = ()  # where to look for coils' files first
    options: Keys | None = None  # sections whose keys come from the command line, and count above all

    def beside(self, paths: Sequence[Path]) -> "SiteChoice":
        """Without a site file, the one that is named like the first recording is taken."""
        beside = paths[0].with_suffix(".toml") if paths and paths[0].is_file() else None
        if self.draft is None and beside is not None and beside.is_file():
            return replace(self, draft=SiteDraft.of_file(beside))
        return self

    def source(self, paths: Sequence[Path]) -> SourceSettings:
        """A site file that has to be whole is checked before any recording is opened."""
        if self.draft is None:
            return SourceSettings()
        return self.draft.source() if any(map(is_from_logger, paths)) else self.draft.setup.site.source


def split_off_site(paths: Sequence[Path], site: Path | None = None) -> tuple[Path | None, list[Path]]:
    """The site file and the recordings, from arguments of which the first may be a site file."""
    files = list(paths)
    if site is None and files and not is_from_logger(files[0]) and is_site_file(files[0]):
        site = files.pop(0)
    if not files:
        raise RhophiError(f"{site} is a site file; add the recording after it")
    if misplaced := [each for each in files if each.suffix.lower() == ".toml" and not each.is_dir()]:
        cure = f"leave it out, since {site} is given" if site else "put it before the recordings"
        raise RhophiError(f"{misplaced[0]} is a site file, and no recording; {cure}")
    return site, files


def open_with_site(paths: Sequence[Path], choice: SiteChoice, option: str) -> Opened:
    """`option` is how the user could give a site file."""
    choice = choice.beside(paths)
    return with_setups(open_recordings(paths, choice.source(paths)), paths, choice, option)


def with_setups(
    recordings: Sequence[Recording],
    paths: Sequence[Path],
    choice: SiteChoice,
    option: str,
) -> Opened:
    """It logs what the headers gave and lacked. A logger's recording gets its station's final name."""
    files, opened = CalibrationFiles(paths, choice.calibrations), []
    stations = list(dict.fromkeys(each.name for each in recordings))
    notes: dict[tuple[int, str], None] = {}
    plain = choice.draft and choice.draft.changed(choice.options)
    for recording in recordings:
        if not (draft := plain) and recording.site_files:
            draft = SiteDraft.of_stored(recording.site_files).changed(choice.options)
        if recording.facts is None and draft is None:
            raise RhophiError(f"{recording.info.description} has no site file of its own; give one {option}")
        draft = draft or SiteDraft.of_text().changed(choice.options)
        if recording.facts is None and not has_reversed_input(recording):
            opened.append((recording, draft.setup))
            continue
        laid = overlay(
            recording, _for_station(draft.keys(), recording, stations), files, is_alone=len(stations) == 1
        )
        texts = {name: text for each in laid.headers.values() for name, text in each.texts().items()}
        setup = draft.rewritten(
            laid.keys, {name: texts[name] for name in texts.keys() - draft.file_names()}
        ).setup
        if recording.facts:
            recording = replace(recording, name=setup.site.station.name or recording.name)
        notes |= dict.fromkeys(_notes(recording, setup, laid))
        opened.append((recording, setup))
    for level, text in notes:
        _log.log(level, "%s", text)
    return opened


def has_reversed_input(recording: Recording) -> bool:
    return any(each.reversed_input for each in recording.info.input_sensors)


def _for_station(keys: Keys, recording: Recording, stations: Sequence[str]) -> Keys:
    """Among several stations, a site file's name and position are those of the one it names, or the first."""
    station = keys.get("station", {})
    if (
        recording.facts is None
        or len(stations) == 1
        or str(station.get("name", stations[0])) == recording.name
    ):
        return keys
    return keys | {"station": {key: value for key, value in station.items() if key not in _OF_ONE_STATION}}


def _notes(recording: Recording, setup: Setup, laid: Overlay) -> Iterator[tuple[int, str]]:
    about = f"station {recording.name}"
    if recording.facts and (position := setup.site.station.position):
        height = "" if position.elevation_m is None else f", {position.elevation_m:.0f} m high"
        yield (
            logging.INFO,
            f"{about} lies at {position.latitude_deg:.6f}, {position.longitude_deg:.6f}{height}",
        )
    for header in laid.headers.values():
        for name, file in header.files.items():
            if setup.files.attachments.get(name) == file.text:
                yield logging.INFO, f"using {file.path}"
    yield from ((logging.WARNING, f"{about}: {text}") for text in laid.warnings)
    if laid.sign_note:
        yield logging.WARNING, laid.sign_note
