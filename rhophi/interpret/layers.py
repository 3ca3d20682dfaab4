"""A few layers under each reading or station, and the permafrost indices."""

from collections.abc import Iterator, Sequence

from rhophi.core.observation import Observation
from rhophi.core.reading import Row, finite_or_none
from rhophi.earth.inversion.along_line import Branch, follow_branch
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import is_measured, to_data
from rhophi.earth.inversion.joint import invert_jointly
from rhophi.earth.inversion.one_frequency import invert_readings, looks_uniform
from rhophi.earth.inversion.permafrost import Indices, permafrost_indices
from rhophi.earth.inversion.solution import ModelFlag, Solution, solution_columns, solution_row
from rhophi.earth.layered import Layer
from rhophi.interpret.ground import OF_READING, OF_STATION, Ground
from rhophi.interpret.inversion_input import InversionInput, profiles
from rhophi.interpret.soundings import soundings


def one_frequency(
    inputs: InversionInput, assumption: Assumption, cover: Layer | None, branch: Branch | None = None
) -> Ground:
    readings = inputs.readings()
    solutions = invert_readings(readings, assumption, cover)
    if branch is None:
        numbered = [
            (each, number, solution)
            for each, own in zip(readings, solutions, strict=True)
            for number, solution in enumerate(own, 1)
        ]
    else:
        numbered = list(_on_branch(readings, solutions, branch))
    rows = [
        (each, solution_row(assumption.names, number, found, each.flags)) for each, number, found in numbered
    ]
    return Ground(solution_columns(assumption.names), rows, OF_READING)


def _on_branch(
    readings: Sequence[Observation], solutions: list[list[Solution]], branch: Branch
) -> Iterator[tuple[Observation, int, Solution]]:
    """One row a reading, in order along each line. A flagged reading leaves a gap."""
    for members, axis in profiles(readings):
        candidates = [solutions[at] if readings[at].is_trusted else [] for at in members]
        choices = follow_branch(candidates, branch)
        for at, position, choice in zip(members, axis.positions, choices, strict=True):
            each = readings[at]._replace(distance_m=float(position) if axis.in_metres else None)
            if choice is None:
                yield each, 1, Solution(solutions[at][0].flags)
            else:
                yield each, choice + 1, solutions[at][choice]


def joint(inputs: InversionInput, assumption: Assumption, cover: Layer | None) -> Ground:
    rows = [
        (own[0], solution_row(assumption.names, number, solution) | {"misfit": solution.misfit})
        for own in soundings(inputs, "Fitting")
        for number, solution in enumerate(invert_jointly(own, assumption, cover), 1)
    ]
    return Ground(solution_columns(assumption.names), rows, (*OF_STATION, "misfit"))


def permafrost(inputs: InversionInput, cover: Layer | None) -> Ground:
    readings = inputs.readings()
    data = to_data([each for each in readings if is_measured(each)], cover)
    found = zip(
        zip(*permafrost_indices(data), strict=True), data.is_layered, looks_uniform(data), strict=True
    )
    rows = []
    for each in readings:
        row: Row = dict.fromkeys(Indices._fields)
        flags = [ModelFlag.NOT_MEASURED]
        if is_measured(each):
            values, is_layered, is_uniform = next(found)
            flags = [ModelFlag.UNRESOLVED] if is_uniform else []
            if not is_layered:
                flags = [ModelFlag.NOT_LAYERED]
            else:
                row |= dict(zip(Indices._fields, map(finite_or_none, values), strict=True))
                flags += [ModelFlag.NO_SOLUTION] if row["frozen_m"] is None else []
        rows.append((each, row | {"flags": " ".join([*each.flags.split(), *flags])}))
    return Ground([*Indices._fields, "flags"], rows, OF_READING)
