"""Along a line: filtering the impedance (Jones and Telford), and keeping to one solution."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, TypeAlias

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.observation import Observation
from rhophi.earth.inversion.data import is_measured, to_data
from rhophi.earth.inversion.response import rho_a_and_phase_deg
from rhophi.earth.inversion.solution import ModelFlag, Solution

Branch: TypeAlias = Literal["shallow", "deep", "steady"]

_WIDTH_PER_WAVELENGTH = math.sqrt(math.log(2) / 2) / math.pi
_REACH_IN_WIDTHS = 5
_THICKNESS_WEIGHT = 0.1


def low_pass(observations: Sequence[Observation], positions: Floats, wavelength: float) -> list[Observation]:
    """A Gaussian mean of the complex impedance that halves this wavelength; stations may be unevenly spaced.

    Flagged readings take no part and stay as they are.
    """
    used = [
        at for at in np.argsort(positions) if is_measured(observations[at]) and observations[at].is_trusted
    ]
    data, along = to_data([observations[at] for at in used]), positions[used]
    impedances, width = np.exp(data.response), wavelength * _WIDTH_PER_WAVELENGTH
    filtered = list(observations)
    for at, centre in zip(used, along, strict=True):
        near = slice(*np.searchsorted(along, centre + width * _REACH_IN_WIDTHS * np.array([-1, 1])))
        weights = np.exp(-(((along[near] - centre) / width) ** 2) / 2)
        parts = weights * impedances[near] / weights.sum()
        errors = data.errors[near] * (parts / parts.sum())[:, None]
        rho_a, phase_deg = map(float, rho_a_and_phase_deg(np.log(parts.sum())))
        each = observations[at]
        filtered[at] = each._replace(
            rho_a=rho_a,
            rho_a_std=2 * rho_a * float(np.linalg.norm(errors.real)),
            phase_deg=phase_deg + (each.phase_deg or 0) - (each.folded_phase_deg or 0),
            phase_std=math.degrees(np.linalg.norm(errors.imag)),
        )
    return filtered


def follow_branch(stations: Sequence[Sequence[Solution]], branch: Branch) -> list[int | None]:
    """Which of each station's solutions lies on the branch, for stations in their order along the line.

    Solutions that are too deep belong to neither branch, and leave a gap.
    """
    choices = [
        [at for at, each in enumerate(solutions) if each.values and ModelFlag.TOO_DEEP not in each.flags]
        for solutions in stations
    ]
    if branch == "steady":
        return _steadiest(stations, choices)
    return [each[0 if branch == "shallow" else -1] if each else None for each in choices]


def _steadiest(stations: Sequence[Sequence[Solution]], choices: list[list[int]]) -> list[int | None]:
    """The path along which the logarithms of the parameters change least (Viterbi's algorithm)."""
    solved = [at for at, each in enumerate(choices) if each]
    path: list[int | None] = [None] * len(stations)
    if not solved:
        return path
    logs = [np.log(np.maximum([stations[at][each].values for each in choices[at]], 0.1)) for at in solved]
    weights = np.resize([1, _THICKNESS_WEIGHT], logs[0].shape[1])
    costs, origins = np.zeros(len(logs[0])), []
    for before, after in pairwise(logs):
        totals = costs + np.abs(after[:, None] - before) @ weights
        costs = totals.min(axis=1)
        origins.append(totals.argmin(axis=1))
    choice = int(costs.argmin())
    for at in reversed(solved):
        path[at] = choices[at][choice]
        choice = int(origins.pop()[choice]) if origins else 0
    return path
