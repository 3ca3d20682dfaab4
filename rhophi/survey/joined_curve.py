"""One sounding curve from a station's several sample rates and runs.

Each band takes its best estimate. A mean would not be honest: a logger's bursts are part of its continuous
record, and a recording can be processed twice.
"""

import logging
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, cast, get_args

from rhophi.core.flags import CAUTIONS, Flag
from rhophi.core.reading import Element, Measurement, to_reading
from rhophi.core.report import Report
from rhophi.core.site.natural import Method
from rhophi.core.tables.readings import Reading
from rhophi.dsp.natural.verdict import (
    LOOSE_ERROR,
    Row,
    flagged,
    row_size,
    widened,
    with_bias_flags,
)
from rhophi.dsp.quality.ground import with_ground_flags

Run = TypeVar("Run", bound=Hashable)

_MILD = {Flag.GAP, Flag.POSSIBLE_BIAS, Flag.NEAR_SOURCE}  # the error says all that there is to say
_DIFFERENCE_SIGMAS = 4.0
_MIN_DIFFERENCE = 0.025  # of the row: 5 % of rho_a

logger = logging.getLogger(__name__)


def is_natural(estimator: str, method: str) -> bool:
    """The estimator of two sites gives Fourier's readings too, and carriers have a pll of their own."""
    return estimator in get_args(Method) or method.startswith("fourier")


def are_two_places(joined: Sequence[Reading], rates_hz: Sequence[float]) -> bool:
    """Runs at one rate that differ on every dipole may share only a name, as files called data.txt do."""
    principal = [each for each in joined if each.element in ("zxy", "zyx")]
    differing = {each.element for each in principal if Flag.PARTS_DIFFER in each.flags}
    share_a_rate = len(set(rates_hz)) < len(rates_hz)
    return share_a_rate and bool(differing) and differing == {each.element for each in principal}


def warn_of_two_places(station: str) -> None:
    logger.warning(
        "the runs named %s disagree, so each keeps its own curve; check that they are one station", station
    )


def joined_reports(runs: Sequence[Sequence[Report]], rates_hz: Sequence[float]) -> list[Report]:
    """The final reports of each run. A station's joined curve takes the place of its last run's."""
    reports = [report for run in runs for report in run]
    stations: dict[tuple[str, str], dict[int, Report]] = {}
    for number, run in enumerate(runs):
        for report in run:
            if report.readings and is_natural(report.estimator, report.readings[0].method):
                stations.setdefault((report.station, report.estimator), {})[number] = report
    curves: dict[int, list[Reading]] = {}
    for own in stations.values():
        if len(own) > 1:
            chosen = join_curves({number: report.readings for number, report in own.items()})
            joined = [reading for _, reading in chosen]
            if are_two_places(joined, [rates_hz[number] for number in own]):
                warn_of_two_places(joined[0].station)
            else:
                curves |= {id(report): [] for report in own.values()} | {id(own[max(own)]): joined}
    return [
        replace(each, typed_rows={**each.typed_rows, Reading: curves[id(each)]})
        if id(each) in curves
        else each
        for each in reports
    ]


def join_curves(runs: Mapping[Run, Iterable[Reading]]) -> list[tuple[Run, Reading]]:
    """One reading for each method, band and element, with the run that gave it. All have the latest time."""
    methods: dict[str, dict[str, dict[tuple[Run, float], Row]]] = {}
    readings = [(run, reading) for run, own in runs.items() for reading in own]
    for run, each in readings:
        rows = methods.setdefault(each.method, {}).setdefault(each.element[:-1], {})
        rows.setdefault((run, each.frequency_hz), []).append(_measurement_of(each))
    time, station = max(each.time for _, each in readings), readings[0][1].station
    joined = []
    for outputs in methods.values():
        chosen = [(run, each) for rows in outputs.values() for run, row in _best_rows(rows) for each in row]
        chosen.sort(key=lambda pair: -pair[1].frequency_hz)
        checked = with_ground_flags([each for _, each in chosen])
        for (run, before), after in zip(chosen, checked, strict=True):
            # A run's own tests of the ground have widened its errors already.
            joined.append((run, to_reading(before if after.flags == before.flags else after, time, station)))
    return joined


def _measurement_of(each: Reading) -> Measurement:
    identity = each.frequency_hz, each.label, each.method, cast(Element, each.element)
    return Measurement(
        *identity, each.value, each.std, each.coherence, frozenset(map(Flag, each.flags.split()))
    )


def _best_rows(rows: Mapping[tuple[Run, float], Row]) -> list[tuple[Run, Row]]:
    bands: dict[float, list[tuple[Run, Row]]] = {}
    for (run, frequency_hz), row in zip(rows, _with_other_witnesses(list(rows.values())), strict=True):
        bands.setdefault(frequency_hz, []).insert(0, (run, row))  # of equals, the later is taken
    best = []
    for rivals in bands.values():
        (run, row), *others = sorted(rivals, key=lambda rival: _rank(rival[1]))
        grade = _rank(row)[0]
        differences = [_difference(row, other) for _, other in others if _rank(other)[0] == grade]
        if _flags_of(row) <= CAUTIONS and any(differences):
            row = flagged(widened(row, max(differences)), Flag.PARTS_DIFFER)
        best.append((run, row))
    return best


def _with_other_witnesses(rows: list[Row]) -> list[Row]:
    """A run without a coherent band cannot rule out bias. Another run's bands may do that for it."""
    if rows[0][0].element[0] == "t" or rows[0][0].method.endswith("-rr"):
        return rows
    doubted = {n for n, row in enumerate(rows) if _is_only_doubted(row)}
    trials = [
        [replace(each, flags=each.flags - {Flag.LOW_COHERENCE}) for each in row] if n in doubted else row
        for n, row in enumerate(rows)
    ]
    # Readings do not keep their bias limits. In a coherent band, that is nearly the misfit.
    limits = [1.0 if n in doubted else 1 - (row[0].coherence or 0) for n, row in enumerate(rows)]
    judged = with_bias_flags(trials, limits, max_bias=0.0)
    return [judged[n] if n in doubted else row for n, row in enumerate(rows)]


def _is_only_doubted(row: Row) -> bool:
    return _flags_of(row) - CAUTIONS == {Flag.LOW_COHERENCE} and _error(row) <= LOOSE_ERROR


def _flags_of(row: Row) -> set[Flag]:
    return {flag for each in row for flag in each.flags}


def _error(row: Row) -> float:
    """As a share of the row."""
    if any(each.std is None for each in row):
        return math.inf
    return max(each.std or 0.0 for each in row) / row_size(row)


def _rank(row: Row) -> tuple[int, float]:
    """Sound before cautioned before spoilt, and then the smaller error."""
    flags = _flags_of(row) - _MILD
    return (0 if not flags else 1 if flags <= CAUTIONS else 2), _error(row)


def _difference(row: Row, other: Row) -> float:
    """As a share of the row; 0 if noise explains it, or it is too small to matter."""
    others = {each.element: each for each in other}
    distances = [0.0]
    for each in row:
        if (twin := others.get(each.element)) and each.value and twin.value:
            distance = abs(each.value - twin.value)
            if distance > _DIFFERENCE_SIGMAS * math.hypot(each.std or 0, twin.std or 0):
                distances.append(distance / row_size(row))
    return max(distances) if max(distances) > _MIN_DIFFERENCE else 0.0
