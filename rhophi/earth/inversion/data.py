"""Readings as arrays, with the errors that an inversion should believe."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.core.observation import Observation
from rhophi.core.units import MU0
from rhophi.earth.inversion.response import USUAL_PHASE_ERROR_DEG, USUAL_RHO_A_ERROR, to_response
from rhophi.earth.layered import Layer, impedance_below_ohm

_NUDGE = 1e-7


class Data(NamedTuple):
    frequency_hz: Floats
    response: Complexes
    errors: Complexes  # two columns: how one standard deviation of rho_a, and of phase, moves the response

    def take(self, index: Booleans | Integers) -> "Data":
        return Data(self.frequency_hz[index], self.response[index], self.errors[index])

    @property
    def stds(self) -> Complexes:
        """Of the real part, plus i times that of the imaginary part."""
        return np.asarray(np.hypot(*self.errors.real.T) + 1j * np.hypot(*self.errors.imag.T))

    @property
    def is_layered(self) -> Booleans:
        """No layered earth has a phase outside 0 to 90 degrees."""
        return (self.response.imag > 0) & (self.response.imag < np.pi / 2)


def is_measured(each: Observation) -> bool:
    return bool(each.rho_a and each.frequency_hz) and each.phase_deg is not None


def with_errors(
    each: Observation, rho_a_share: float | None = None, phase_deg: float | None = None
) -> Observation:
    """The reading with at least these errors. Where neither gives one, the usual error is taken."""
    if each.rho_a is None:
        return each
    rho_a_std = max(each.rho_a_std or 0, (rho_a_share or 0) * each.rho_a) or USUAL_RHO_A_ERROR * each.rho_a
    phase_std = max(each.phase_std or 0, phase_deg or 0) or USUAL_PHASE_ERROR_DEG
    return each._replace(rho_a_std=rho_a_std, phase_std=phase_std)


def to_data(observations: Sequence[Observation], cover: Layer | None = None) -> Data:
    """From measured readings that have errors. With a cover, as they would read from just below it."""
    columns = [
        (each.frequency_hz, each.rho_a, each.folded_phase_deg, each.rho_a_std, each.phase_std)
        for each in observations
    ]
    frequency_hz, rho_a, phase_deg, rho_a_std, phase_std = np.array(columns, dtype=float).reshape(-1, 5).T
    errors = np.stack([rho_a_std / rho_a / 2, 1j * np.radians(phase_std)], axis=1)
    data = Data(frequency_hz, to_response(rho_a, phase_deg), errors)
    return data if cover is None else _uncovered(data, cover)


def _uncovered(data: Data, cover: Layer) -> Data:
    scale = np.sqrt(2 * np.pi * data.frequency_hz * MU0)
    below, nudged = (
        impedance_below_ohm(cover, np.exp(data.response + step) * scale, data.frequency_hz) / scale
        for step in (0, _NUDGE)
    )
    gain = np.log(nudged / below) / _NUDGE
    return Data(data.frequency_hz, np.log(below), data.errors * gain[:, None])


def sounding(observations: Sequence[Observation]) -> list[Observation]:
    """The last trusted reading at each frequency, from high to low. Two methods on one signal count once."""
    last = {each.frequency_hz or 0.0: each for each in observations if is_measured(each) and each.is_trusted}
    return [last[frequency_hz] for frequency_hz in sorted(last, reverse=True)]
