"""A Cole-Cole half-space from a spectrum of V/I. Induction is part of the model, not a correction."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtrc

from rhophi.core.arrays import Complexes, Floats
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.ground import ColeCole, PolarizableLayer, anisotropic_layer

RANGES = {
    "rho0": (1e-3, 1e8),
    "m": (1e-5, 0.999),
    "tau_s": (1e-7, 1e6),
    "c": (0.05, 1.0),
    "anisotropy": (0.05, 20.0),
}

_UNPOLARIZED = {"m": 0.0, "tau_s": 1.0, "c": 0.5}
_POLARIZATION_SCORE = 16.0  # three more parameters gain this much from noise once in a thousand fits
_MAX_RELATIVE_STD = 0.3
_PROBE_SIGMAS = 3.0
_WIDENINGS = (1, 2, 5, 15)
_LEAST_RISE = 4.0  # of chi squared at the probe, where a linear problem gives 9
_POOR_FIT_CHANCE = 1e-3
_POOR_FIT_RMS = 1.5  # the errors are themselves estimates

Values: TypeAlias = dict[str, float]


class Spectrum(NamedTuple):
    frequency_hz: Floats
    value_ohm: Complexes
    amplitude_std: Floats  # relative
    phase_std_rad: Floats


@dataclass(frozen=True)
class ColeColeFit:
    values: Values  # without those that the spectrum does not settle
    stds: Values  # 0 for an assumed value
    rms: float
    is_poor: bool
    is_unpolarized: bool
    unresolved: tuple[str, ...]
    predicted_ohm: Complexes
    galvanic_ohm: Complexes  # the prediction without induction


class _Trial(NamedTuple):
    score: float  # chi squared
    values: Values
    log_stds: Values  # of the free ones


def fit_spectrum(
    spectrum: Spectrum,
    coupling: Coupling,
    geometric_factor_m: float,
    fixed: Mapping[str, float],
    cover: Sequence[PolarizableLayer] = (),
) -> ColeColeFit:
    """`cover` lies on the half-space and is known. There must be more numbers than free parameters."""
    problem = _ColeColeProblem(spectrum, coupling, cover)
    starts = _starts(spectrum, geometric_factor_m)
    trials = sorted((problem.solve(each, fixed) for each in starts), key=lambda each: each.score)
    freedom = 2 * len(spectrum.frequency_hz) - len(trials[0].log_stds)
    # Where the data scatter more than their errors say, the errors are scaled up to the scatter.
    variance = max(1.0, trials[0].score / freedom)
    is_unpolarized = False
    if "m" not in fixed:
        plain = problem.solve(starts[0], _UNPOLARIZED | dict(fixed))
        if is_unpolarized := plain.score - trials[0].score < _POLARIZATION_SCORE * variance:
            trials, fixed = [plain], _UNPOLARIZED | dict(fixed)
            freedom = 2 * len(spectrum.frequency_hz) - len(plain.log_stds)
            variance = max(1.0, plain.score / freedom)

    best = trials[0]
    stds = {name: problem.profiled_std(name, trials, fixed, variance) for name in best.log_stds}
    if stds.get("tau_s", 0.0) is None:  # without the relaxation's time, m and c are not resolved either
        stds |= dict.fromkeys(stds.keys() & {"m", "c"})
    unresolved = tuple(name for name, std in stds.items() if std is None)
    shown = [
        name for name in RANGES if name not in unresolved and not (is_unpolarized and name in _UNPOLARIZED)
    ]
    rms, layers = math.sqrt(best.score / freedom), problem.layers(best.values)
    return ColeColeFit(
        {name: best.values[name] for name in shown},
        {name: best.values[name] * (stds.get(name) or 0.0) for name in shown},
        rms,
        rms > _POOR_FIT_RMS and bool(chdtrc(freedom, best.score) < _POOR_FIT_CHANCE),
        is_unpolarized,
        unresolved,
        coupling.mutual_impedance_ohm(layers, spectrum.frequency_hz),
        coupling.galvanic_ohm(layers, spectrum.frequency_hz),
    )


def _starts(spectrum: Spectrum, geometric_factor_m: float) -> list[Values]:
    """Starting models with relaxations across the band, since one at its top can look like induction."""
    rho_ohm_m = abs(geometric_factor_m * spectrum.value_ohm[spectrum.frequency_hz.argmin()])
    corners_hz = np.geomspace(spectrum.frequency_hz.min() / 3, spectrum.frequency_hz.max() * 3, 4)
    return [
        {"rho0": rho_ohm_m, "m": 0.2, "tau_s": 1 / (2 * np.pi * corner_hz), "c": 0.5, "anisotropy": 1.0}
        for corner_hz in corners_hz
    ]


@dataclass(frozen=True)
class _ColeColeProblem:
    spectrum: Spectrum
    coupling: Coupling
    cover: Sequence[PolarizableLayer]

    def layers(self, values: Values) -> list[PolarizableLayer]:
        mean = ColeCole(values["rho0"], values["m"], values["tau_s"], values["c"])
        return [*self.cover, anisotropic_layer(mean, values["anisotropy"])]

    def residuals(self, values: Values) -> Floats:
        data = self.spectrum
        predicted = self.coupling.mutual_impedance_ohm(self.layers(values), data.frequency_hz)
        misfit = np.log(data.value_ohm / predicted)
        return np.concatenate([misfit.real / data.amplitude_std, misfit.imag / data.phase_std_rad])

    def solve(self, start: Values, fixed: Mapping[str, float]) -> _Trial:
        free = [name for name in RANGES if name not in fixed]
        if not free:
            return _Trial(float((self.residuals(dict(fixed)) ** 2).sum()), dict(fixed), {})

        def values(logs: Floats) -> Values:
            return dict(zip(free, np.exp(logs).tolist(), strict=True)) | dict(fixed)

        def residuals(logs: Floats) -> Floats:
            return self.residuals(values(logs))

        low, high = np.log([RANGES[name] for name in free]).T
        first = np.clip(np.log([start[name] for name in free]), low + 1e-6, high - 1e-6)
        found = least_squares(residuals, first, bounds=(low, high), ftol=1e-5, max_nfev=80)
        _, sizes, axes = np.linalg.svd(np.asarray(found.jac, dtype=float), full_matrices=False)
        log_stds = np.linalg.norm(axes / np.maximum(sizes, 1e-12)[:, None], axis=0)
        return _Trial(2 * float(found.cost), values(found.x), dict(zip(free, log_stds.tolist(), strict=True)))

    def profiled_std(
        self, name: str, trials: list[_Trial], fixed: Mapping[str, float], variance: float
    ) -> float | None:
        """The relative error, widened until the fit is clearly worse three errors away, or else None."""
        best, (low, high) = trials[0], RANGES[name]
        for widening in _WIDENINGS:
            log_std = widening * best.log_stds[name] * math.sqrt(variance)
            if log_std > _MAX_RELATIVE_STD:
                break
            probes = [best.values[name] * math.exp(side * _PROBE_SIGMAS * log_std) for side in (-1, 1)]
            # c = 1 is a Debye relaxation. At any other end of its range a parameter is unresolved.
            if probes[0] < low or (probes[1] > high and name != "c"):
                break
            rivals = itertools.chain(
                (each for each in trials if not probes[0] < each.values[name] < probes[1]),
                (self.solve(best.values, {**fixed, name: each}) for each in probes if each <= high),
            )
            if all(each.score - best.score > _LEAST_RISE * variance for each in rivals):
                return log_std
        return None
