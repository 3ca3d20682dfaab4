"""Every two-layer earth that gives a reading (Mathieson and Crossley; Jones and Telford).

With Q the impedance over that of the top layer, (Q - 1)/(Q + 1) = q exp(-(1 + i) p), where p is twice the
thickness in skin depths and q = (b - 1)/(b + 1), b = sqrt(rho2/rho1).
Each half turn of p has its own solutions.
"""

import math
from collections.abc import Callable

import numpy as np

from rhophi.core.arrays import Complexes, Floats, Integers
from rhophi.earth.inversion.data import Data
from rhophi.earth.inversion.response import UNIFORM_PHASE_RAD, skin_depths_m

_HALF_TURNS = 4  # to 6 skin depths, where the lower layer moves the phase by 0.0004 degrees
_THINNEST = 1e-14  # stands for no top layer, whose error has no logarithm
_ROUNDING = 1e-12


def with_known_rho1(data: Data, rho1: float) -> tuple[Integers, Floats]:
    """Each model's reading, as an index, and the models, for a top layer of `rho1` ohm m."""
    reflection = np.tanh((data.response - 1j * UNIFORM_PHASE_RAD - math.log(rho1) / 2) / 2)
    is_uniform = np.abs(reflection) < _ROUNDING  # then any thickness would do, so none is given
    reflection[is_uniform] = 0
    first = (_ROUNDING - np.angle(reflection)) % np.pi - _ROUNDING
    p = np.maximum(first[:, None] + np.pi * np.arange(_HALF_TURNS), _THINNEST)
    q = (reflection[:, None] * np.exp((1 + 1j) * p)).real
    owners, turns = np.nonzero((np.abs(q) < 1) & (~is_uniform[:, None] | (p < np.pi)))
    p, q = p[owners, turns], q[owners, turns]
    return owners, _models(np.full(len(p), rho1), p, ((1 + q) / (1 - q)) ** 2, data.frequency_hz[owners])


def with_known_contrast(data: Data, contrast: float) -> tuple[Integers, Floats]:
    """The same for a known rho2/rho1. The phase alone gives p, once between each two of its extremes."""
    q = _reflection(contrast)
    wanted = data.response.imag - UNIFORM_PHASE_RAD
    ends = np.concatenate([[0], _turning_points(q, np.arange(_HALF_TURNS)), [_HALF_TURNS * np.pi]])
    misses = _log_q(q, ends).imag - wanted[:, None]
    misses[np.abs(misses) < _ROUNDING] = 0
    owners, spans = np.nonzero((misses[:, :-1] * misses[:, 1:] < 0) | (misses[:, :-1] == 0))
    signs, wanted = np.sign(misses[owners, spans]), wanted[owners]
    p = _bisect(lambda p: (_log_q(q, p).imag - wanted) * signs <= 0, ends[spans], ends[spans + 1])
    rho1 = np.exp(2 * (data.response[owners] - _log_q(q, p)).real)
    return owners, _models(rho1, np.maximum(p, _THINNEST), contrast, data.frequency_hz[owners])


def extreme_phase_deg(contrast: float) -> float:
    """The phase furthest from 45 degrees that two layers with this rho2/rho1 can give."""
    q = _reflection(contrast)
    return 45 + math.degrees(_log_q(q, _turning_points(q, np.zeros(1, dtype=int)))[0].imag)


def least_contrast(phase_deg: Floats) -> Floats:
    """The rho2/rho1 nearest to 1 that reaches each phase, between 0 and 90 degrees."""
    wanted = np.radians(phase_deg) - UNIFORM_PHASE_RAD

    def q_that_turns_at(p: Floats) -> Floats:
        return np.asarray(np.sqrt(np.tan(np.pi / 4 - p)) * np.exp(p))

    zeros = np.zeros_like(wanted)
    p = _bisect(lambda p: -_log_q(q_that_turns_at(p), p).imag <= np.abs(wanted), zeros, zeros + np.pi / 4)
    q = -np.sign(wanted) * np.minimum(q_that_turns_at(p), 1 - 1e-15)
    return np.asarray(((1 + q) / (1 - q)) ** 2)


def _reflection(contrast: float) -> float:
    return math.tanh(math.log(contrast) / 4)


def _log_q(q: float | Floats, p: Floats) -> Complexes:
    return np.asarray(2 * np.arctanh(q * np.exp(-(1 + 1j) * p)))


def _turning_points(q: float, half_turns: Integers) -> Floats:
    start = np.pi * half_turns
    return _bisect(lambda p: np.tan(np.pi / 4 - p) <= (q * np.exp(-p)) ** 2, start, start + np.pi / 4)


def _bisect(is_past: Callable[[Floats], np.ndarray], low: Floats, high: Floats) -> Floats:
    """For all readings at once, which is what makes a large survey quick."""
    for _ in range(52):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2


def _models(rho1: Floats, p: Floats, contrast: float | Floats, frequency_hz: Floats) -> Floats:
    return np.stack([rho1, p / 2 * skin_depths_m(rho1, frequency_hz), rho1 * contrast], axis=1)
