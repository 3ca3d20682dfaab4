"""Measured spectra with their layouts, for the commands that fit or draw them."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.flags import Flag
from rhophi.core.site.wires import Array
from rhophi.core.tables.wires import MUTUAL_TABLE
from rhophi.earth.wires.spectrum import is_reversed
from rhophi.formats.wire_spectra import Point, point_of_row, read_wire_table

_SAME_FACTOR = 0.001
_LOW_END_SPAN = 30.0


@dataclass(frozen=True)
class Measured:
    station: str
    visit: int | None
    points: list[Point]  # from the lowest frequency
    array: Array | None

    @property
    def geometric_factor_m(self) -> float | None:
        return self.array.geometric_factor_m if self.array else self.points[0].geometric_factor_m


def load_spectra(
    paths: Sequence[Path],
    array: Array | None,
    columns: str | None,
    station: str | None,
    *,
    lag_positive: bool,
) -> list[Measured]:
    """One for each visit that was not rejected. `array` is for tables, which hold no layout. Never empty."""
    spectra = []
    for path in paths:
        if path.is_dir() or path.suffix.lower() == ".db":
            if array or columns or lag_positive:
                raise RhophiError(
                    f"the survey {path} has its own layout, columns and signs; leave those options out, and "
                    "correct a layout with `rhophi reprocess`"
                )
            read = _from_survey(path)
        else:
            read = _from_table(path, array, columns, lag_positive)
        if not read:
            raise RhophiError(f"{path} holds no values of V/I; check the path, or measure with [wires] first")
        spectra += read
    chosen = [each for each in spectra if station in (None, each.station)]
    if not chosen:
        names = list(dict.fromkeys(each.station for each in spectra))
        raise RhophiError(f"there is no station {station!r}; choose one of {', '.join(names[:30])}")
    return chosen


def _grouped(points: Sequence[Point]) -> dict[tuple[str, int | None], list[Point]]:
    groups: dict[tuple[str, int | None], list[Point]] = {}
    for point in points:
        if Flag.REJECTED not in point.flags.split():
            groups.setdefault((point.station, point.visit), []).append(point)
    return {key: sorted(each, key=lambda point: point.frequency_hz) for key, each in groups.items()}


def _from_survey(path: Path) -> list[Measured]:
    from rhophi.survey.results import SurveyResults

    with SurveyResults(path) as survey:
        survey.warn_if_mixed()
        groups = _grouped(list(filter(None, map(point_of_row, survey.placed_rows(MUTUAL_TABLE)))))
        spectra = []
        for (station, visit), points in groups.items():
            wires = survey.setup_of(visit or 0).site.wires
            spectra.append(Measured(station, visit, points, wires.array_at(station) if wires else None))
    return spectra


def _from_table(path: Path, array: Array | None, columns: str | None, lag_positive: bool) -> list[Measured]:
    points = read_wire_table(path, columns)
    if lag_positive:
        points = [each._replace(value=each.value.conjugate()) for each in points]
    spectra = [Measured(*key, each, array) for key, each in _grouped(points).items()]
    for each in spectra:
        _check_signs(each, path, lag_positive)
    return spectra


def _check_layout(measured: Measured) -> None:
    """Against the geometric factor that an exported table states."""
    stated_m, given_m = measured.points[0].geometric_factor_m, measured.geometric_factor_m
    if stated_m and not (given_m and math.isclose(stated_m, given_m, rel_tol=_SAME_FACTOR)):
        raise RhophiError(
            f"{measured.station} was measured with a geometric factor of {stated_m:.6g} m, which is not this "
            "layout's; correct the layout, or choose its station with --station"
        )


def _check_signs(measured: Measured, path: Path, lag_positive: bool) -> None:
    """A causal response whose amplitude falls with frequency lags, whatever the earth."""
    _check_layout(measured)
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
