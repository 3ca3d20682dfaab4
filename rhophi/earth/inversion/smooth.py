"""A sounding as the smoothest earth that fits it (Occam's inversion), and its Niblett-Bostick transform."""

from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.earth.inversion.data import Data
from rhophi.earth.inversion.response import response_and_slopes, response_of, skin_depths_m

LEAST_FREQUENCIES = 3
POOR_MISFIT = 1.5

_LAYERS_PER_DECADE = 10
_STEPS = 30
_SMOOTHING_WEIGHTS = np.logspace(6, -2, 65)
_LOG_RHO_RANGE = np.log([1e-3, 1e7])
_SLACK = 1.1  # allowing 10 % more than the least misfit gives a much smoother model


class SmoothModel(NamedTuple):
    tops_m: Floats  # the last is that of the half-space
    rho: Floats
    response: Complexes
    misfit: float  # root mean square, in standard deviations


def niblett_bostick(data: Data) -> tuple[Floats, Floats]:
    """Depth sqrt(rho_a / (omega mu0)) in m, and resistivity rho_a (90° / phase - 1) in ohm m."""
    rho_a = np.exp(2 * data.response.real)
    return skin_depths_m(rho_a, data.frequency_hz) / np.sqrt(2), rho_a * (np.pi / 2 / data.response.imag - 1)


def invert_smoothly(data: Data) -> SmoothModel:
    """Minimises the squared steps of ln rho between layers, at an rms misfit of 1 or just above the best."""
    depths_m, _ = niblett_bostick(data)
    first_m, last_m = depths_m.min() / 10, depths_m.max() * 2
    count = round(_LAYERS_PER_DECADE * np.log10(last_m / first_m))
    tops_m = np.append(0, np.geomspace(first_m, last_m, count))
    occam = _Occam(data, np.diff(tops_m))
    logs = occam.descend(np.full(len(tops_m), np.median(2 * data.response.real)), 1 / _SLACK)
    logs = occam.descend(logs, max(1.0, occam.misfits(logs[None])[0] * _SLACK))
    response = response_of(occam.models(logs), data.frequency_hz)
    return SmoothModel(tops_m, np.exp(logs), response, float(occam.misfits(logs[None])[0]))


class _Occam:
    def __init__(self, data: Data, thicknesses_m: Floats) -> None:
        self._data, self._stds, self._thicknesses_m = data, data.stds, thicknesses_m
        differences = np.diff(np.eye(len(thicknesses_m) + 1), axis=0)
        self._roughness = differences.T @ differences

    def models(self, logs: Floats) -> Floats:
        models = np.empty((*logs.shape[:-1], 2 * logs.shape[-1] - 1))
        models[..., ::2], models[..., 1::2] = np.exp(logs), self._thicknesses_m
        return models

    def misfits(self, logs: Floats) -> Floats:
        response = response_of(self.models(logs)[:, None], self._data.frequency_hz)
        return np.asarray(np.sqrt((self._weighted(response - self._data.response) ** 2).mean(axis=-1)))

    def descend(self, logs: Floats, target: float) -> Floats:
        """Each step takes the smoothest trial that meets the target, or else the one that fits best."""
        misfit = self.misfits(logs[None])[0]
        for _ in range(_STEPS):
            trials = self._trials(logs)
            misfits = self.misfits(trials)
            if misfits.min() > max(target, misfit * 0.95):  # the linearisation may have overshot
                trials = np.concatenate([trials, *(logs + share * (trials - logs) for share in (0.4, 0.1))])
                misfits = self.misfits(trials)
            meeting = np.flatnonzero(misfits <= target)
            best = meeting[0] if len(meeting) else misfits.argmin()
            if not len(meeting) and misfits[best] > misfit * 0.998:
                break
            change = np.abs(trials[best] - logs).max()
            logs, misfit = trials[best], misfits[best]
            if change < 0.01:
                break
        return logs

    def _trials(self, logs: Floats) -> Floats:
        response, slopes = response_and_slopes(self.models(logs), self._data.frequency_hz)
        jacobian = self._weighted(slopes[:, ::2].T).T
        wanted = self._weighted(self._data.response - response) + jacobian @ logs
        normal = jacobian.T @ jacobian + _SMOOTHING_WEIGHTS[:, None, None] * self._roughness
        return np.asarray(np.linalg.solve(normal, jacobian.T @ wanted).clip(*_LOG_RHO_RANGE))

    def _weighted(self, values: Complexes) -> Floats:
        return np.concatenate([values.real / self._stds.real, values.imag / self._stds.imag], axis=-1)
