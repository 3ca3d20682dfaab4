"""A model that explains a station's readings, or the reason that there is none."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.reading import Row
from rhophi.earth.inversion.response import is_transparent, response_of, skin_depths_m

# Past this relative error, a value and one standard deviation no longer describe what is known.
WIDEST_ERROR = 0.5
_DEEPEST_SKIN_DEPTHS = np.pi / 2  # where the phase swings back through 45 degrees


class ModelFlag(StrEnum):
    NOT_MEASURED = "not_measured"
    NOT_LAYERED = "not_layered"
    TOO_FEW_FREQUENCIES = "too_few_frequencies"
    NO_SOLUTION = "no_solution"
    LEAST_CONTRAST = "least_contrast"  # =rho2/rho1
    POOR_FIT = "poor_fit"
    UNRESOLVED = "unresolved"
    TOO_DEEP = "too_deep"
    UNCERTAIN = "uncertain"
    AT_BOUND = "at_bound"  # =parameter
    TRANSPARENT = "transparent"  # =layer
    DIELECTRIC = "dielectric"


class Solution(NamedTuple):
    flags: Sequence[str]
    values: Sequence[float] = ()  # empty when there is no model
    stds: Sequence[float | None] = ()
    misfit: float | None = None  # root mean square, in standard deviations


def solution_columns(names: Sequence[str]) -> list[str]:
    return ["solution", *names, *(f"{name}_std" for name in names), "flags"]


def solution_row(names: Sequence[str], number: int, solution: Solution, reading_flags: str = "") -> Row:
    blank = [None] * len(names)
    flags = " ".join([*reading_flags.split(), *solution.flags])
    cells = [number, *(solution.values or blank), *(solution.stds or blank), flags]
    return dict(zip(solution_columns(names), cells, strict=True))


def is_too_deep(models: Floats, frequency_hz: Floats) -> Booleans:
    skin_depths = models[..., 1::2] / skin_depths_m(models[..., :-1:2], frequency_hz[..., None])
    return np.asarray(skin_depths.sum(axis=-1) > _DEEPEST_SKIN_DEPTHS)


def depth_flags(models: Floats, frequency_hz: Floats) -> Iterator[tuple[str, Booleans]]:
    """The flags that hold at all of a model's frequencies. Models and frequencies are in matching rows."""
    models = models[:, None, :]
    yield ModelFlag.TOO_DEEP, is_too_deep(models, frequency_hz.min(axis=1, keepdims=True))[:, 0]
    whole = response_of(models, frequency_hz)
    for layer in range(models.shape[-1] // 2):
        without = response_of(np.delete(models, [2 * layer, 2 * layer + 1], axis=-1), frequency_hz)
        yield f"{ModelFlag.TRANSPARENT}={layer + 1}", np.asarray(is_transparent(whole - without).all(axis=1))
