"""The sinusoid or Fourier series that best explains one line (Teemull & Crossley 1982, eqs 27 to 29)."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.units import MU0, skin_depth_m
from rhophi.earth.inversion.data import Data
from rhophi.earth.layered import layer_tanh
from rhophi.earth.section.interface import Interface, Mode, enough_harmonics, truncated_impedance_ohm

_LOG_RHO_LIMITS = (math.log(1e-2), math.log(1e7))
_WAVELENGTHS_TRIED = 3
_STEP = 1e-5
_SHALLOWEST = 0.05  # of the mean depth; a penalty keeps the interface below that
_STIFFNESS = 200


class InterfaceFit(NamedTuple):
    interface: Interface  # in distances from `origin_m`
    origin_m: float
    neighbours: list[Interface]  # a small step along each independent direction of error
    steps_std: Floats  # how many of those steps make one standard deviation
    response: Complexes
    misfit: float  # rms, in standard deviations
    is_computable: bool
    is_at_surface: bool


@dataclass(frozen=True)
class _InterfaceProblem:
    """Its parameters are ln rho2, ln depth, the terms over the depth, and ln wavelength if that is free."""

    data: Data
    distances_m: Floats
    rho1: float
    mode: Mode
    terms: int
    wavelength_m: float
    has_sines: bool = True
    frees_wavelength: bool = False

    def interface(self, parameters: Floats) -> Interface:
        rho2, depth_m = np.exp(parameters[:2])
        cosines, sines = parameters[2:][: self.terms], parameters[2 + self.terms :][: self.terms]
        wavelength_m = self.wavelength_m * (math.exp(parameters[-1]) if self.frees_wavelength else 1)
        sines_m = depth_m * sines if self.has_sines else np.zeros(self.terms)
        return Interface(self.rho1, rho2, depth_m, wavelength_m, sines_m, depth_m * cosines)

    def response(self, parameters: Floats, harmonics: int) -> Complexes:
        frequency_hz = float(self.data.frequency_hz[0])
        impedance_ohm = truncated_impedance_ohm(
            self.interface(parameters), self.distances_m, frequency_hz, self.mode, harmonics
        )
        return np.asarray(np.log(impedance_ohm / math.sqrt(2 * np.pi * frequency_hz * MU0)))

    def residuals(self, parameters: Floats, harmonics: int) -> Floats:
        miss, stds = self.response(parameters, harmonics) - self.data.response, self.data.stds
        interface = self.interface(parameters)
        too_high = np.maximum(_SHALLOWEST - interface.one_cycle_m() / interface.depth_m, 0)
        return np.concatenate([miss.real / stds.real, miss.imag / stds.imag, _STIFFNESS * too_high])


def parameter_count(terms: int, wavelength_m: float | None) -> int:
    return 2 + (2 * terms if wavelength_m else 3 if terms == 1 else terms)


def fit_interface(
    data: Data, distances_m: Floats, rho1: float, terms: int, wavelength_m: float | None, mode: Mode
) -> InterfaceFit:
    """Without a wavelength, one term finds its own, and several are cosines mirrored at the line's ends."""
    is_mirrored = wavelength_m is None and terms > 1
    origin_m = float(distances_m.min() if is_mirrored else distances_m.mean())
    problem = _InterfaceProblem(
        data,
        distances_m - origin_m,
        rho1,
        mode,
        terms,
        wavelength_m or 2 * float(np.ptp(distances_m)),
        has_sines=not is_mirrored,
        frees_wavelength=wavelength_m is None and terms == 1,
    )
    problems = [problem]
    if problem.frees_wavelength:
        problems = [replace(problem, wavelength_m=each) for each in _likely_wavelengths_m(data, distances_m)]
    relief, harmonics = np.zeros(parameter_count(terms, wavelength_m) - 2), 2 * terms + 3
    trials = [
        (each, _descend(each, np.concatenate([flat, relief]), harmonics))
        for each in problems
        for flat in _flat_starts(data, rho1)
    ]
    problem, (parameters, residuals, jacobian) = trials[np.argmin([np.sum(end[1] ** 2) for _, end in trials])]
    frequency_hz = float(data.frequency_hz[0])
    while (
        needed := enough_harmonics(problem.interface(parameters), frequency_hz, mode)
    ) and needed > harmonics:
        harmonics = needed
        parameters, residuals, jacobian = _descend(problem, parameters, harmonics)
    count = 2 * len(distances_m)
    is_at_surface, residuals = bool(residuals[count:].any()), residuals[:count]
    _, strengths, directions = np.linalg.svd(jacobian[:count], full_matrices=False)
    # A misfit above 1 widens the errors; one below 1 does not narrow them.
    scatter = max(1.0, math.sqrt(residuals @ residuals / (len(residuals) - len(parameters))))
    interface = problem.interface(parameters)
    return InterfaceFit(
        interface,
        origin_m,
        [problem.interface(parameters + _STEP * direction) for direction in directions],
        scatter / np.maximum(strengths, 1e-12) / _STEP,
        problem.response(parameters, harmonics),
        math.sqrt(np.mean(residuals**2)),
        needed is not None and interface.least_depth_m > 0,
        is_at_surface,
    )


def _descend(problem: _InterfaceProblem, start: Floats, harmonics: int) -> tuple[Floats, Floats, Floats]:
    """The parameters, residuals and Jacobian at the nearest minimum."""
    from scipy.optimize import least_squares

    log_skin = math.log(skin_depth_m(problem.rho1, problem.data.frequency_hz[0]))
    low, high = np.full(len(start), -1.5), np.full(len(start), 1.5)
    (low[0], high[0]), (low[1], high[1]) = _LOG_RHO_LIMITS, (log_skin - 9, log_skin + 2)
    found = least_squares(
        partial(problem.residuals, harmonics=harmonics), start, bounds=(low, high), ftol=1e-6, max_nfev=80
    )
    return found.x, found.fun, np.asarray(found.jac)


def _flat_starts(data: Data, rho1: float) -> list[Floats]:
    """ln rho2 and ln depth of the best level interface over better conducting, and over worse, ground."""
    skin_m = skin_depth_m(rho1, data.frequency_hz[0])
    depths_m = skin_m * np.geomspace(0.003, 2.5, 60)
    t = layer_tanh((1 + 1j) * depths_m / skin_m)
    starts, misses = [], []
    for contrasts in (np.geomspace(1.3, 1000, 40), np.geomspace(1 / 1.3, 1e-3, 40)):
        root = np.sqrt(contrasts)[:, None]
        miss = np.abs(np.log(np.sqrt(1j * rho1) * (root + t) / (1 + root * t)) - data.response.mean())
        row, column = np.unravel_index(miss.argmin(), miss.shape)
        log_rho2 = np.clip(
            math.log(rho1 * contrasts[row]), _LOG_RHO_LIMITS[0] + 0.1, _LOG_RHO_LIMITS[1] - 0.1
        )
        starts.append(np.array([log_rho2, math.log(depths_m[column])]))
        misses.append(miss.min())
    return [start for start, miss in zip(starts, misses, strict=True) if miss < min(misses) + 0.05]


def _likely_wavelengths_m(data: Data, distances_m: Floats) -> list[float]:
    """The highest peaks of the line's least-squares periodogram."""
    cycles = np.arange(0.4, min(len(np.unique(distances_m)) / 2.2, 200), 0.1)
    wavelengths_m, left = np.ptp(distances_m) / cycles, []
    for wavelength_m in wavelengths_m:
        angles = 2 * np.pi * distances_m / wavelength_m
        basis = np.column_stack([np.ones(len(angles)), np.sin(angles), np.cos(angles)])
        left.append(np.linalg.norm(basis @ np.linalg.lstsq(basis, data.response)[0] - data.response))
    padded = np.pad(left, 1, constant_values=np.inf)
    peaks = np.flatnonzero((padded[1:-1] <= padded[:-2]) & (padded[1:-1] <= padded[2:]))
    return [float(wavelengths_m[at]) for at in sorted(peaks, key=left.__getitem__)[:_WAVELENGTHS_TRIED]]
