"""A few layers from several frequencies at one station, as with VLF and LF (LaFleche and Jensen)."""

from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.assumption import Assumption
from rhophi.earth.inversion.data import Data, sounding, to_data
from rhophi.earth.inversion.one_frequency import is_dielectric, looks_uniform
from rhophi.earth.inversion.response import response_and_slopes, response_of, skin_depths_m
from rhophi.earth.inversion.search import thickest_m
from rhophi.earth.inversion.solution import WIDEST_ERROR, ModelFlag, Solution, depth_flags
from rhophi.earth.layered import Layer

_STARTS_PER_PARAMETER = 16
_STEPS = 150
_RIVAL_CHI_SQUARED = 4.0  # a model within two standard deviations of the best is as good
_MOST_SOLUTIONS = 4
_POOR_FIT_CHANCE = 0.01


def invert_jointly(
    observations: Sequence[Observation], assumption: Assumption, cover: Layer | None = None
) -> list[Solution]:
    """The best model first, and then any other that fits about as well."""
    if not assumption.free_names:
        raise RhophiError("every parameter is fixed, so there is nothing to find; use `rhophi model layers`")
    data = to_data(sounding(observations), cover)
    data = data.take(data.is_layered)
    if 2 * len(data.response) < len(assumption.free_names):
        return [Solution([ModelFlag.NO_SOLUTION, ModelFlag.TOO_FEW_FREQUENCIES])]
    fit = _DampedSearch(data, assumption)
    free, chi_squared = fit.descend(fit.starts())
    rivals = [
        at for at in np.argsort(chi_squared) if chi_squared[at] < chi_squared.min() + _RIVAL_CHI_SQUARED
    ]
    kept: list[int] = []
    while rivals and len(kept) < _MOST_SOLUTIONS:
        kept.append(rivals[0])
        offsets = (free[rivals] - free[rivals[0]]) @ fit.linearised(free[rivals[:1]])[1][0].T
        rivals = [
            at for at, offset in zip(rivals, offsets, strict=True) if offset @ offset > _RIVAL_CHI_SQUARED
        ]
    return [fit.solution(free[at], float(chi_squared[at])) for at in kept]


class _DampedSearch:
    """Levenberg and Marquardt's method in the logarithms, from many starts at once and within bounds."""

    def __init__(self, data: Data, assumption: Assumption) -> None:
        self._data, self._assumption, self._stds = data, assumption, data.stds
        self._low, self._high = assumption.free_limits(thickest_m(data.frequency_hz))

    def starts(self) -> Floats:
        """Random models around what the readings suggest, within the bounds. Seeded, so results repeat."""
        rho_a = np.exp(2 * self._data.response.real)
        depths_m = skin_depths_m(rho_a, self._data.frequency_hz)
        ranges = {
            "r": (rho_a.min() / 30, rho_a.max() * 30),
            "h": (depths_m.min() / 100, depths_m.max() * 1.5),
        }
        likely = np.log([ranges[name[0]] for name in self._assumption.free_names]).T
        low, high = np.clip(likely, self._low, self._high)
        return np.random.default_rng(0).uniform(low, high, (_STARTS_PER_PARAMETER * len(low), len(low)))

    def linearised(self, free: Floats) -> tuple[Floats, Floats]:
        """Residuals in standard deviations, and their slopes."""
        residuals, slopes = self._by_parameter(free)
        return residuals, slopes @ self._assumption.by_free

    def descend(self, free: Floats) -> tuple[Floats, Floats]:
        damping, identity = np.ones(len(free)), np.eye(free.shape[1])
        chi_squared = self._chi_squared(free)
        going = np.arange(len(free))
        for _ in range(_STEPS):
            now = free[going]
            residuals, slopes = self.linearised(now)
            downhill = -np.einsum("sdp,sd->sp", slopes, residuals)
            movable = ~((now <= self._low) & (downhill < 0) | (now >= self._high) & (downhill > 0))
            slopes = slopes * movable[:, None, :]
            normal = slopes.mT @ slopes
            ridge = damping[going] + 1e-14 * np.trace(normal, axis1=1, axis2=2)
            steps = np.linalg.solve(normal + ridge[:, None, None] * identity, (downhill * movable)[..., None])
            trial = np.clip(now + steps[..., 0].clip(-1, 1), self._low, self._high)
            gain = chi_squared[going] - self._chi_squared(trial)
            better = gain > 0
            free[going[better]] = trial[better]
            chi_squared[going[better]] -= gain[better]
            damping[going] *= np.where(better, 0.2, 5.0)
            going = going[np.abs(gain) > 1e-10 * (1e-2 + chi_squared[going])]
            if not len(going):
                break
        return free, chi_squared.clip(0)

    def solution(self, free: Floats, chi_squared: float) -> Solution:
        from scipy.special import chdtri

        data, assumption = self._data, self._assumption
        model = assumption.models(free)
        spare = 2 * len(data.response) - len(free)
        is_poor = chi_squared > chdtri(max(spare, 1), _POOR_FIT_CHANCE)
        stds, is_linear = self._errors(free, chi_squared, chi_squared / max(spare, 1) if is_poor else 1.0)
        at_bound = np.minimum(free - self._low, self._high - free) < 1e-6
        marks = {
            ModelFlag.POOR_FIT: is_poor,
            ModelFlag.UNRESOLVED: looks_uniform(data).all(),
            ModelFlag.UNCERTAIN: not is_linear,
            **{
                f"{ModelFlag.AT_BOUND}={name}": at
                for name, at in zip(assumption.free_names, at_bound, strict=True)
            },
            **{flag: marked[0] for flag, marked in depth_flags(model[None], data.frequency_hz[None])},
            ModelFlag.DIELECTRIC: is_dielectric(data).any(),
        }
        return Solution(
            [flag for flag, is_marked in marks.items() if is_marked],
            model.tolist(),
            [float(std * value) if std < 100 else None for std, value in zip(stds, model, strict=True)],
            round(float(np.sqrt(chi_squared / (2 * len(data.response)))), 3),
        )

    def _errors(self, free: Floats, chi_squared: float, variance: float) -> tuple[Floats, bool]:
        """Relative errors, and whether the misfit is near a parabola out to two standard deviations."""
        assumption, slopes = self._assumption, self._by_parameter(free[None])[1][0]
        left, sizes, right = np.linalg.svd(slopes @ assumption.by_free, full_matrices=False)
        axes = right.T / np.maximum(sizes, 1e-12)
        moves = assumption.by_free @ axes
        by_fixed = assumption.by_fixed
        shifts = assumption.error_share * (by_fixed - moves @ left.T @ slopes @ by_fixed)
        stds = np.sqrt(variance * (moves**2).sum(axis=1) + (shifts**2).sum(axis=1))
        if not (stds < WIDEST_ERROR).all():
            return stds, False
        rises = self._chi_squared(free + 2 * np.concatenate([axes.T, -axes.T])) - chi_squared
        return stds, bool((np.abs(np.log2(np.maximum(rises, 1e-9) / 4)) < 2).all())

    def _by_parameter(self, free: Floats) -> tuple[Floats, Floats]:
        models = self._assumption.models(free)[:, None]
        response, slopes = response_and_slopes(models, self._data.frequency_hz)
        parts = [slopes.real / self._stds.real[:, None], slopes.imag / self._stds.imag[:, None]]
        return self._residuals(response), np.concatenate(parts, axis=1)

    def _residuals(self, response: np.ndarray) -> Floats:
        misses = response - self._data.response
        return np.concatenate([misses.real / self._stds.real, misses.imag / self._stds.imag], axis=1)

    def _chi_squared(self, free: Floats) -> Floats:
        response = response_of(self._assumption.models(free)[:, None], self._data.frequency_hz)
        return np.asarray((self._residuals(response) ** 2).sum(axis=1))
