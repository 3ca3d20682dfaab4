"""VLF-EM lines through the Fraser and Karous-Hjelt filters."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.core.reading import Row
from rhophi.earth.tipper.filters import KAROUS_HJELT_LENGTH, fraser, karous_hjelt
from rhophi.earth.tipper.gridding import evenly_spaced, usual_spacing
from rhophi.interpret.lateral.columns import Columns, to_rows
from rhophi.interpret.lateral.tippers import LineSettings, TipperLine, tipper_line, trusted_tippers
from rhophi.interpret.quantities import Positive
from rhophi.interpret.source import ReadingSource

_FRASER_LENGTH = 4
_MAX_LEVELS = 20

_log = logging.getLogger(__name__)


class EvenLine(NamedTuple):
    source: Observation  # its line, transmitter and method
    measured: TipperLine
    positions: Floats
    tipper: Complexes
    spacing: float

    def fraser(self) -> tuple[Floats, Complexes]:
        return self.positions[1:-2] + self.spacing / 2, fraser(self.tipper)

    def karous_hjelt(self) -> Iterator[tuple[float, Floats, Complexes]]:
        """The depth, positions and values of each level."""
        for level in range(1, min((len(self.tipper) - 1) // (KAROUS_HJELT_LENGTH - 1), _MAX_LEVELS) + 1):
            positions = self.positions[3 * level : -3 * level]
            yield level * self.spacing, positions, karous_hjelt(self.tipper, level)


def even_lines(
    source: ReadingSource, settings: LineSettings, spacing_m: Positive | None = None
) -> list[EvenLine]:
    """One for each line, transmitter and method."""
    tippers = trusted_tippers(source.selection.levelled(source.observations()), settings)
    groups: dict[object, list[Observation]] = {}
    for each in [each for each in tippers if each.element == "ts"] or tippers:
        groups.setdefault((each.line, each.frequency_hz, each.method), []).append(each)
    lines, refusals = [], []
    for group in groups.values():
        try:
            lines.append(_even_line(group, settings, spacing_m))
        except RhophiError as error:
            refusals.append((group[0], error))
    if not lines:
        raise refusals[0][1]
    for first, reason in refusals:
        at = f" at {first.frequency_hz:g} Hz" if first.frequency_hz else ""
        _log.warning("line %r%s is left out: %s", first.line, at, reason)
    if not all(line.measured.axis.in_metres for line in lines):
        _log.warning("without distances or positions, lengths are in station numbers; see --station-unit")
    return lines


def fraser_rows(lines: Sequence[EvenLine]) -> list[Row]:
    return [row for line in lines for row in _rows(line, *line.fraser(), {}, "fraser")]


def karous_hjelt_rows(lines: Sequence[EvenLine]) -> list[Row]:
    rows = [
        row
        for line in lines
        for depth, positions, values in line.karous_hjelt()
        for row in _rows(line, positions, values, {"depth_m": depth}, "current")
    ]
    if not rows:
        raise RhophiError(
            f"the Karous-Hjelt filter needs {KAROUS_HJELT_LENGTH} stations; use --filter fraser"
        )
    return rows


def _even_line(group: Sequence[Observation], settings: LineSettings, spacing: float | None) -> EvenLine:
    measured = tipper_line(group, settings)
    if len(measured.tipper) < _FRASER_LENGTH:
        raise RhophiError(f"the filters need {_FRASER_LENGTH} stations on a line, not {len(measured.tipper)}")
    spacing = spacing or usual_spacing(measured.axis.positions)
    positions, tipper = evenly_spaced(measured.axis.positions, measured.tipper, spacing)
    if len(positions) < _FRASER_LENGTH:
        raise RhophiError(f"a spacing of {spacing:g} leaves under {_FRASER_LENGTH} points; lower --spacing")
    return EvenLine(group[0], measured, positions, tipper, spacing)


def _rows(line: EvenLine, positions: Floats, values: Complexes, more: Columns, name: str) -> list[Row]:
    source = line.source
    percent = np.round(100 * values, 9) + 0.0
    return to_rows(
        {"line": source.line, "frequency_hz": source.frequency_hz, "method": source.method}
        | {"distance_m": positions.round(6), **more, f"{name}_in_phase_percent": percent.real}
        | {f"{name}_quadrature_percent": percent.imag if line.measured.has_quadrature else None}
        | {"flags": np.where(np.isnan(values), "gap", "")}
    )
