"""A sensor's frequency response."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats

# In ln f:
_SLOPE_SPAN = 0.25  # wide enough that the scatter of two close rows makes no slope
_RUN_ON = 0.7

LOWEST_HZ = 1e-6  # where a response that is known by a formula ends: a period of 12 days
_ROWS_PER_DECADE = 12  # interpolating a first-order corner is then right to 0.25 %


@dataclass(frozen=True)
class Response:
    """Output over input at rising, positive frequencies, for time dependence exp(+i omega t)."""

    frequency_hz: Floats
    values: Complexes
    unit: Literal["mV/nT", "ratio", ""] = ""  # empty unless its file says
    coil_serial: int | None = None
    formula_below_hz: float | None = None  # rows below this come from a formula, and not from its file

    def at(self, frequency_hz: Floats) -> Complexes:
        """Log amplitude and unwrapped phase, interpolated in log frequency.

        Each end's slope runs on for an octave, since a band centred on the last row reaches beyond it.
        """
        known = np.log(self.frequency_hz)
        logs = np.log(np.abs(self.values)) + 1j * np.unwrap(np.angle(self.values))
        if known[-1] - known[0] >= _SLOPE_SPAN:
            ends, inwards = known[[0, -1]], np.array([1, -1]) * _SLOPE_SPAN
            rise = (logs[[0, -1]] - np.interp(ends + inwards, known, logs)) * _RUN_ON / _SLOPE_SPAN
            known = np.concatenate([[known[0] - _RUN_ON], known, [known[-1] + _RUN_ON]])
            logs = np.concatenate([[logs[0] + rise[0]], logs, [logs[-1] + rise[1]]])
        return np.asarray(np.exp(np.interp(np.log(np.maximum(frequency_hz, 1e-300)), known, logs)))

    def covers(self, frequency_hz: Floats) -> Booleans:
        return np.asarray((frequency_hz >= self.frequency_hz[0]) & (frequency_hz <= self.frequency_hz[-1]))

    def overlaps(self, other: "Response") -> bool:
        return len(self._shared_hz(other)) > 1

    def times(self, other: "Response") -> "Response":
        """This followed by an amplifier or a filter, where both are known."""
        shared_hz = self._shared_hz(other)
        return replace(self, frequency_hz=shared_hz, values=self.at(shared_hz) * other.at(shared_hz))

    def continued_below(
        self, formula: Callable[[Floats], Complexes], lowest_hz: float = LOWEST_HZ
    ) -> "Response":
        """With rows from a formula, from `lowest_hz` up to the first of its own."""
        count = math.ceil(_ROWS_PER_DECADE * math.log10(self.frequency_hz[0] / lowest_hz))
        if count < 1:
            return self
        added_hz = np.geomspace(lowest_hz, self.frequency_hz[0], count, endpoint=False)
        return replace(
            self,
            frequency_hz=np.append(added_hz, self.frequency_hz),
            values=np.append(formula(added_hz), self.values),
            formula_below_hz=float(self.frequency_hz[0]),
        )

    def _shared_hz(self, other: "Response") -> Floats:
        listed_hz = np.union1d(self.frequency_hz, other.frequency_hz)
        return np.asarray(listed_hz[self.covers(listed_hz) & other.covers(listed_hz)])
