"""Where finished readings come from, and which of them are wanted."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.formats.observations import read_observations
from rhophi.formats.observations.rows import warn_if_kilohertz
from rhophi.survey.selection import Selection

_VLF_EM_PERCENTS = {"re": "in_phase_percent", "im": "quadrature_percent", "std": "in_phase_std"}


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
        for path in self.paths:
            own = self._read(path)
            if not own:
                raise RhophiError(
                    f"{path} holds no readings; check the path, or measure a station first "
                    "(V/I needs --wires)"
                )
            if len(self.paths) > 1 and len({each.station for each in own}) > 1:
                own = [each if each.line else each._replace(line=path.stem) for each in own]
            read += own
        chosen = self.selection.of_observations(read)
        if frequency_hz and all(each.frequency_hz == frequency_hz for each in read):
            warn_if_kilohertz(np.array([frequency_hz]), f"give --frequency {1000 * frequency_hz:g}")
        return chosen

    def check_revision(self) -> None:
        if self.selection.revision is not None and not any(map(is_survey, self.paths)):
            raise RhophiError("--revision has no effect without a survey folder; leave it out")

    def _read(self, path: Path) -> list[Observation]:
        if not is_survey(path):
            files = _edi_files(path) or [path]
            frequency_hz = self.selection.frequency_hz
            return [each for file in files for each in read_observations(file, frequency_hz, self.columns)]
        from rhophi.survey.results import SurveyResults

        with SurveyResults(path, self.selection.revision) as survey:
            survey.warn_if_mixed()
            return list(map(observation_of, [*survey.placed_rows(), *survey.placed_rows("vlf_em")]))


def is_survey(path: Path) -> bool:
    return path.suffix.lower() == ".db" or (path.is_dir() and not _edi_files(path))


def observation_of(row: Mapping[str, Any]) -> Observation:
    """From a row of `readings` or of `vlf_em`."""
    if "mutual_re_ohm" in row:
        raise RhophiError("these rows hold V/I of grounded wires; invert or plot them as wires")
    cells = {name: row[name] for name in Observation._fields if row.get(name) is not None}
    if "in_phase_percent" in row:
        cells |= {name: row[key] / 100 for name, key in _VLF_EM_PERCENTS.items() if row.get(key) is not None}
        cells |= {"element": "ts", "has_bearing": True}
    return Observation(**cells)


def _edi_files(folder: Path) -> list[Path]:
    if not folder.is_dir() or (folder / "survey.db").exists():
        return []
    # Beside each file that macOS copies to a memory card lies a hidden one of the same suffix.
    return sorted(each for each in folder.glob("[!.]*") if each.suffix.lower() == ".edi")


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
