"""Measured spectra of V/I with their layouts."""

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.site.wires import Array
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.earth.wires.spectrum import is_reversed
from rhophi.formats.wire_spectra import Point, point_of_row, read_wire_table
from rhophi.interpret.source import ReadingSource

_SAME_FACTOR = 0.001
_LOW_END_SPAN = 30.0


@dataclass(frozen=True)
class Measured:
    station: str
    visit: int | None
    points: list[Point]  # from the lowest frequency
    array: Array | None

    @property
    def line(self) -> str:
        return self.points[0].line

    @property
    def geometric_factor_m(self) -> float | None:
        return self.array.geometric_factor_m if self.array else self.points[0].geometric_factor_m


def load_spectra(source: ReadingSource, array: Array | None, lag_positive: bool = False) -> list[Measured]:
    """One for each visit that was not rejected. `array` is for tables, which hold no layout. Never empty."""
    for column in sorted(source.selection.wanted.keys() - {"line", "station"}):
        raise RhophiError(f"--{column.removesuffix('_hz')} has no effect with --wires; leave it out")
    source.check_revision()
    spectra, tables = [], []
    paths: Sequence[Path | None] = source.paths
    for path in paths or [None]:
        if path and (path.is_dir() or path.suffix.lower() == ".db"):
            if array or source.columns or lag_positive:
                raise RhophiError(
                    f"the survey {path} has its own layout, columns and signs; leave those options out, and "
                    "correct a layout with `rhophi reprocess`"
                )
            read = _from_survey(path, source.selection.revision)
        else:
            points = read_wire_table(path, source.columns) if path else _points(source.rows)
            if lag_positive:
                points = [each._replace(value=each.value.conjugate()) for each in points]
            read = [Measured(name, visit, each, array) for (_, name, visit), each in _grouped(points).items()]
            tables += [(each, path or "the list") for each in read]
        if not read:
            raise RhophiError(
                f"{path or 'the list'} holds no values of V/I; check the path, or measure with [wires] first"
            )
        spectra += read
    chosen = source.selection.by_names(spectra)
    for each, origin in tables:
        if each in chosen:
            _check_layout(each)
            _check_signs(each, origin, lag_positive)
    return chosen


def _points(rows: Iterable[Mapping[str, Any]]) -> list[Point]:
    return [point for row in rows if "mutual_re_ohm" in row and (point := point_of_row(row))]


def _grouped(points: Sequence[Point]) -> dict[tuple[str, str, int | None], list[Point]]:
    groups: dict[tuple[str, str, int | None], list[Point]] = {}
    for point in points:
        if Flag.REJECTED not in point.flags.split():
            groups.setdefault((point.line, point.station, point.visit), []).append(point)
    return {key: sorted(each, key=lambda point: point.frequency_hz) for key, each in groups.items()}


def _from_survey(path: Path, revision: int | None) -> list[Measured]:
    from rhophi.survey.results import SurveyResults

    spectra = []
    with SurveyResults(path, revision) as survey:
        survey.warn_if_mixed()
        for (_, station, visit), points in _grouped(_points(survey.placed_rows(MUTUAL_TABLE))).items():
            wires = survey.setup_of(visit or 0).site.wires
            spectra.append(Measured(station, visit, points, wires.array_at(station) if wires else None))
    return spectra


def _check_layout(measured: Measured) -> None:
    """The layout must give the geometric factor that an exported table states."""
    stated_m, given_m = measured.points[0].geometric_factor_m, measured.geometric_factor_m
    if stated_m and not (given_m and math.isclose(stated_m, given_m, rel_tol=_SAME_FACTOR)):
        raise RhophiError(
            f"{measured.station} was measured with a geometric factor of {stated_m:.6g} m, which is not this "
            "layout's; correct the layout, or choose its station with --station"
        )


def _check_signs(measured: Measured, path: Path | str, lag_positive: bool) -> None:
    """A causal response has a phase of about (pi/2) d ln|V/I| / d ln f: it lags if its amplitude falls."""
    points = [each for each in measured.points if each.is_trusted]
    if not points:
        return
    factor_m = 1.0 if points[0].is_resistivity else measured.geometric_factor_m
    if factor_m and is_reversed(points[0].value, factor_m):
        raise RhophiError(
            f"{path} gives {measured.station} a negative resistivity; if a pair of leads was swapped, give "
            "the points of --potential in the opposite order, or else correct the sign in the table"
        )
    low = [each for each in points if each.frequency_hz <= _LOW_END_SPAN * points[0].frequency_hz]
    span = math.log(low[-1].frequency_hz / low[0].frequency_hz)
    if span < 1:
        return
    sign = math.copysign(1.0, low[0].value.real)
    phases_rad = np.array([cmath.phase(sign * each.value) for each in low])
    expected_rad = math.pi / 2 * math.log(abs(low[-1].value / low[0].value)) / span
    if (phases_rad > 0).all() and expected_rad < -phases_rad.mean() / 2:
        raise RhophiError(
            f"in {path} the phase of {measured.station} leads while its amplitude falls with frequency, "
            f"so it has the opposite sign; {'leave out' if lag_positive else 'add'} --lag-positive"
        )
