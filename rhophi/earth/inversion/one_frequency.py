"""Every model that gives a reading, with errors and warnings. A reading fixes two parameters."""

from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Booleans, Floats, Integers
from rhophi.core.observation import Observation
from rhophi.core.units import EPSILON0
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import Data, is_measured, to_data
from rhophi.earth.inversion.response import (
    UNIFORM_PHASE_RAD,
    USUAL_PHASE_ERROR_DEG,
    response_and_slopes,
    response_of,
)
from rhophi.earth.inversion.search import free_steps, search
from rhophi.earth.inversion.solution import WIDEST_ERROR, ModelFlag, Solution, depth_flags
from rhophi.earth.inversion.two_layers import least_contrast, with_known_contrast, with_known_rho1
from rhophi.earth.layered import Layer

_USUAL_PERMITTIVITY = 10 * EPSILON0
_LARGEST_DISPLACEMENT_SHARE = 0.1
_LARGEST_BEND = 0.5  # in standard deviations, two standard deviations away
_LARGEST_STATED_ERROR = 1e3
_NO_THICKNESS_M = 1e-7


def invert_readings(
    observations: Sequence[Observation], assumption: Assumption, cover: Layer | None = None
) -> list[list[Solution]]:
    """For each reading its models from shallow to deep, or one empty solution that says why there is none."""
    assumption.require_two_free()
    measured = [each for each in observations if is_measured(each)]
    data = to_data(measured, cover)
    found = iter(_solutions(data, assumption))
    return [
        next(found) if is_measured(each) else [Solution([ModelFlag.NOT_MEASURED])] for each in observations
    ]


def is_dielectric(data: Data) -> Booleans:
    """Whether omega epsilon rho_a, the share of displacement current, is too large to leave out."""
    share = 2 * np.pi * data.frequency_hz * _USUAL_PERMITTIVITY * np.exp(2 * data.response.real)
    return np.asarray(share > _LARGEST_DISPLACEMENT_SHARE)


def looks_uniform(data: Data) -> Booleans:
    """Whether the phase is within its error of 45 degrees."""
    limit = np.maximum(2 * data.stds.imag, np.radians(USUAL_PHASE_ERROR_DEG)) * (1 + 1e-9)
    return np.asarray(np.abs(data.response.imag - UNIFORM_PHASE_RAD) <= limit)


def _solutions(data: Data, assumption: Assumption) -> list[list[Solution]]:
    owners, models = _models(data, assumption)
    own = data.take(owners)
    relative_stds, is_linear = _errors(own, models, assumption)
    of_readings = {ModelFlag.UNRESOLVED: looks_uniform(data), ModelFlag.DIELECTRIC: is_dielectric(data)}
    marks = {str(flag): marked[owners] for flag, marked in of_readings.items()}
    marks |= {ModelFlag.UNCERTAIN: ~is_linear, **dict(depth_flags(models, own.frequency_hz[:, None]))}
    stds = np.where(relative_stds < _LARGEST_STATED_ERROR, relative_stds * models, np.nan)
    is_absent = models[:, 1] < _NO_THICKNESS_M
    absent_stds_m = (relative_stds * models)[is_absent, 1]
    stds[is_absent, 1] = np.where(absent_stds_m < _LARGEST_STATED_ERROR, absent_stds_m, np.nan)
    models[is_absent, 1] = 0.0

    solutions: list[list[Solution]] = [[] for _ in data.response]
    marked_rows = np.stack(list(marks.values()), axis=1).tolist()
    for owner, values, errors, marked in zip(
        owners.tolist(), models.tolist(), stds.tolist(), marked_rows, strict=True
    ):
        flags = [flag for flag, is_marked in zip(marks, marked, strict=True) if is_marked]
        solutions[owner].append(Solution(flags, values, [each if each < np.inf else None for each in errors]))
    unsolved = np.array([number for number, each in enumerate(solutions) if not each], dtype=int)
    for owner, reasons in zip(unsolved, _reasons(data.take(unsolved), assumption), strict=True):
        flags = [flag for flag, marked in of_readings.items() if marked[owner]]
        solutions[owner] = [Solution(reasons + flags)]
    return solutions


def _models(data: Data, assumption: Assumption) -> tuple[Integers, Floats]:
    layered = np.flatnonzero(data.is_layered)
    data, fixed = data.take(layered), assumption.fixed
    if list(fixed) == ["rho1"]:
        owners, models = with_known_rho1(data, fixed["rho1"])
    elif list(fixed) == ["rho2/rho1"]:
        owners, models = with_known_contrast(data, fixed["rho2/rho1"])
    else:
        owners, models = search(data, assumption)
    order = np.lexsort((models[:, 0], models[:, 1::2].sum(axis=1), owners))
    for name, (low, high) in assumption.bounds.items():
        values = models[order, assumption.names.index(name)]
        order = order[(low <= values) & (values <= high)]
    return layered[owners[order]], models[order]


def _errors(data: Data, models: Floats, assumption: Assumption) -> tuple[Floats, Booleans]:
    """Relative errors by linear propagation, and whether that holds out to two standard deviations."""
    response, slopes = response_and_slopes(models, data.frequency_hz)
    free_slopes = slopes @ assumption.by_free

    def moves(change: np.ndarray) -> Floats:
        steps = np.nan_to_num(free_steps(free_slopes, change), nan=1e100).clip(-1e100, 1e100)
        return np.asarray(steps @ assumption.by_free.T)

    # Each independent error: how it moves the parameters, and the response that they then have to give.
    causes = [(moves(error), error) for error in data.errors.T]
    if assumption.error_share:
        shifts = assumption.error_share * assumption.by_fixed.T
        causes += [(shift + moves(-slopes @ shift), 0 * response) for shift in shifts]
    stds = np.sqrt(sum(move**2 for move, _ in causes))
    is_linear = np.asarray(stds.max(axis=1) < WIDEST_ERROR)
    for move, error in causes:
        for sigmas in (-2, 2):
            factors = np.exp(step := (sigmas * move).clip(-0.99, 0.99))
            factors[:, 1::2] = 1 + step[:, 1::2]  # a thin layer acts in proportion to its thickness
            bend = moves(response_of(models * factors, data.frequency_hz) - response - sigmas * error)
            is_linear &= (np.abs(bend) <= _LARGEST_BEND * stds + 1e-9).all(axis=1)
    return stds, is_linear


def _reasons(data: Data, assumption: Assumption) -> list[list[str]]:
    contrasts = least_contrast(np.degrees(data.response.imag).clip(1e-3, 90 - 1e-3))
    reasons: list[list[str]] = []
    for is_layered, contrast in zip(data.is_layered, contrasts, strict=True):
        if not is_layered:
            reasons.append([ModelFlag.NO_SOLUTION, ModelFlag.NOT_LAYERED])
        elif len(assumption.names) == 3:
            reasons.append([ModelFlag.NO_SOLUTION, f"{ModelFlag.LEAST_CONTRAST}={contrast:.4g}"])
        else:
            reasons.append([ModelFlag.NO_SOLUTION])
    return reasons
