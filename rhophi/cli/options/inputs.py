"""Finished readings for the commands that interpret or draw them, and the options that go with them."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from rhophi.cli.options.groups import Group
from rhophi.core.errors import RhophiError
from rhophi.core.observation import SOUNDING_ELEMENTS, Observation
from rhophi.survey.selection import Selection
from rhophi.survey.selection import shortened as shortened

_LARGEST_OPTION = 1e12


def positive(parameter: typer.CallbackParam, number: float | None) -> float | None:
    """A callback for any option that takes a positive number."""
    if number is not None and not 0 < number < math.inf:
        raise RhophiError(f"{parameter.opts[0]} must be a positive number, not {number:g}")
    if number is not None and not 1 / _LARGEST_OPTION <= number <= _LARGEST_OPTION:
        raise RhophiError(
            f"{parameter.opts[0]} must lie between 1e-12 and 1e12, not {number:g}; check its unit"
        )
    return number


FilesArgument = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="A survey folder, CSV, xlsx, Geosoft XYZ, EDI or Zonge AVG."),
]
FrequencyOption = Annotated[
    float | None,
    typer.Option(
        "--frequency",
        metavar="HZ",
        callback=positive,
        help="Only this frequency; or that of a table that states none.",
    ),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="NAMES",
        help="What a table's columns hold: x,y,station,rho_a,phase_deg in order, or rho_a=HEADING,...",
    ),
]
LineOption = Annotated[str | None, typer.Option("--line", metavar="NAME", help="Only this line.")]
StationOption = Annotated[str | None, typer.Option("--station", metavar="NAME", help="Only this station.")]
ElementOption = Annotated[
    str | None, typer.Option("--element", metavar="NAME", help="Only this element: zs, zxy, zyx, ...")
]
MethodOption = Annotated[str | None, typer.Option("--method", metavar="NAME", help="Only this method.")]
RevisionOption = Annotated[
    int | None,
    typer.Option("--revision", metavar="N", help="A reprocessed survey's earlier results; 0 is as measured."),
]


def _selection(
    line: LineOption = None,
    station: StationOption = None,
    element: ElementOption = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method; may be repeated.")
    ] = None,
    frequency: FrequencyOption = None,
    revision: RevisionOption = None,
) -> Selection:
    return Selection(line, station, element, tuple(method or ()), frequency, revision)


SelectionOptions = Annotated[Selection, Group(_selection)]


def load_observations(
    paths: Sequence[Path],
    frequency_hz: float | None = None,
    columns: str | None = None,
    *,
    line: str | None = None,
    station: str | None = None,
    element: str | None = None,
    method: str | None = None,
    revision: int | None = None,
) -> list[Observation]:
    """Every reading in the files' order, flagged and rejected ones too (see `is_trusted`). Never empty."""
    import numpy as np

    from rhophi.formats.observations.rows import warn_if_kilohertz

    observations = []
    for path in paths:
        read = _read(path, frequency_hz, columns, revision)
        if not read:
            raise RhophiError(
                f"{path} holds no readings; check the path, or measure a station first (V/I needs --wires)"
            )
        if len(paths) > 1 and len({each.station for each in read}) > 1:
            read = [each if each.line else each._replace(line=path.stem) for each in read]
        observations += read
    chosen = Selection(line, station, element, () if method is None else [method], frequency_hz)
    if frequency_hz and all(each.frequency_hz == frequency_hz for each in observations):
        warn_if_kilohertz(np.array([frequency_hz]), f"give --frequency {1000 * frequency_hz:g}")
    return chosen.of_observations(observations)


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


def _read(
    path: Path, frequency_hz: float | None, columns: str | None, revision: int | None
) -> list[Observation]:
    from rhophi.formats.observations import read_observations

    if path.is_dir() and not (path / "survey.db").exists():
        # Beside each file that macOS copies to a memory card lies a hidden one of the same suffix.
        files = sorted(each for each in path.glob("[!.]*") if each.suffix.lower() == ".edi")
        if files:
            return [each for file in files for each in read_observations(file)]
    if path.is_dir() or path.suffix.lower() == ".db":
        return _read_survey(path, revision)
    return read_observations(path, frequency_hz, columns)


def _read_survey(path: Path, revision: int | None) -> list[Observation]:
    from rhophi.survey.results import SurveyResults

    def observed(row: dict[str, Any]) -> Observation:
        return Observation(**{name: row[name] for name in Observation._fields if row.get(name) is not None})

    def as_tipper(row: dict[str, Any]) -> dict[str, Any]:
        percents = {"re": "in_phase_percent", "im": "quadrature_percent", "std": "in_phase_std"}
        ratios = {name: row[column] / 100 for name, column in percents.items() if row[column] is not None}
        return row | ratios | {"element": "ts"}

    with SurveyResults(path, revision) as survey:
        survey.warn_if_mixed()
        rows = [*survey.placed_rows(), *map(as_tipper, survey.placed_rows("vlf_em"))]
    return [observed(row) for row in rows]
