"""Where finished readings come from, and which of them are wanted."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.formatting import some_of
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.formats.observations import read_file
from rhophi.formats.observations.axes import in_common_axes, say_axes
from rhophi.formats.observations.places import FileReadings, told_apart
from rhophi.formats.observations.rows import warn_if_kilohertz
from rhophi.survey.selection import Selection

_VLF_EM_PERCENTS = {"re": "in_phase_percent", "im": "quadrature_percent", "std": "in_phase_std"}
_STATION_SUFFIXES = (".edi", ".xml", ".zmm", ".zrr", ".zss", ".avg")  # of one name, the first is read

_log = logging.getLogger(__name__)


class ReadingSource(NamedTuple):
    paths: Sequence[Path] = ()
    selection: Selection = Selection()
    columns: str | None = None  # what a table's columns hold
    rows: Sequence[Mapping[str, Any]] = ()  # that were read before, in place of paths

    def observations(self) -> list[Observation]:
        """In the files' order, flagged and rejected ones too (see `is_trusted`). Never empty."""
        self.check_revision()
        if not self.paths and not self.rows:
            raise RhophiError("there are no readings; give a path, or rows")
        read, frequency_hz = list(map(observation_of, self.rows)), self.selection.frequency_hz
        files, refusals = [], []
        for path in self.paths:
            if is_survey(path):
                read += self._with_lines(path, [self._survey(path)])[0].observations
                continue
            own = []
            for file in _station_files(path) or [path]:
                try:
                    own.append(_not_empty(read_file(file, frequency_hz, self.columns)))
                except RhophiError as error:
                    if not file.exists():  # a slip in typing, not a bad file
                        raise
                    refusals.append(error)
            files += self._with_lines(path, own)
        if not read and not files:
            raise refusals[0]
        for refusal in refusals:
            _log.warning("a file is left out: %s", refusal)
        chosen = self.selection.of_observations(read + in_common_axes(told_apart(files)))
        say_axes(chosen)
        if frequency_hz and all(each.frequency_hz == frequency_hz for each in read):
            warn_if_kilohertz(np.array([frequency_hz]), f"give --frequency {1000 * frequency_hz:g}")
        return chosen

    def check_revision(self) -> None:
        if self.selection.revision is not None and not any(map(is_survey, self.paths)):
            raise RhophiError("--revision has no effect without a survey folder; leave it out")

    def _with_lines(self, path: Path, files: list[FileReadings]) -> list[FileReadings]:
        """Of several paths, each that holds several stations is a line."""
        if len(self.paths) == 1 or len({each.station for file in files for each in file.observations}) == 1:
            return files
        return [
            file._replace(
                observations=[it if it.line else it._replace(line=path.stem) for it in file.observations]
            )
            for file in files
        ]

    def _survey(self, path: Path) -> FileReadings:
        from rhophi.survey.results import SurveyResults

        with SurveyResults(path, self.selection.revision) as survey:
            survey.warn_if_mixed()
            rows = [*survey.placed_rows(), *survey.placed_rows("vlf_em")]
        return _not_empty(FileReadings(path, list(map(observation_of, rows))))


def _not_empty(file: FileReadings) -> FileReadings:
    if not file.observations:
        raise RhophiError(
            f"{file.path} holds no readings; check the path, or measure a station first (V/I needs --wires)"
        )
    return file


def is_survey(path: Path) -> bool:
    return path.suffix.lower() == ".db" or (path.is_dir() and not _candidates(path))


def observation_of(row: Mapping[str, Any]) -> Observation:
    """From a row of `readings` or of `vlf_em`."""
    if "mutual_re_ohm" in row:
        raise RhophiError("these rows hold V/I of grounded wires; invert or plot them as wires")
    cells = {name: row[name] for name in Observation._fields if row.get(name) is not None}
    if "in_phase_percent" in row:
        cells |= {name: row[key] / 100 for name, key in _VLF_EM_PERCENTS.items() if row.get(key) is not None}
        cells |= {"element": "ts", "has_bearing": True}
    return Observation(**cells)


def _candidates(folder: Path) -> list[Path]:
    if not folder.is_dir() or (folder / "survey.db").exists():
        return []
    # Beside each file that macOS copies to a memory card lies a hidden one of the same suffix.
    return sorted(each for each in folder.glob("[!.]*") if each.suffix.lower() in _STATION_SUFFIXES)


def _station_files(folder: Path) -> list[Path]:
    """Archives give each station in several formats."""
    files, best = _candidates(folder), dict[str, Path]()
    for file in sorted(files, key=lambda each: _STATION_SUFFIXES.index(each.suffix.lower())):
        best.setdefault(file.stem, file)
    if twins := [file.name for file in files if best[file.stem] != file]:
        _log.info("%s is not read, since a file of the same name is", some_of(twins))
    return sorted(best.values())


def impedances(observations: Sequence[Observation]) -> list[Observation]:
    """The elements that a layered earth explains, each with its frequency. Never empty."""
    chosen = [each for each in observations if each.element in SOUNDING_ELEMENTS]
    if not chosen:
        found = ", ".join(dict.fromkeys(each.element for each in observations))
        raise RhophiError(f"these readings hold only {found}; this needs rho_a and phase of zs, zxy or zyx")
    if all(each.phase_deg is None for each in chosen) and any(each.rho_a for each in chosen):
        raise RhophiError("these readings have no phase; name its column, as in --columns phase_deg=HEADING")
    require_frequency(chosen)
    return chosen


def require_frequency(observations: Sequence[Observation]) -> None:
    if all(each.frequency_hz is None for each in observations):
        raise RhophiError("the file does not state its frequency; give it, as in --frequency 24000")
