"""A sensor's frequency response."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats

# In ln f:
_SLOPE_SPAN = 0.25  # wide enough that the scatter of two close rows makes no slope
_RUN_ON = 0.7


@dataclass(frozen=True)
class Response:
    """Output over input at rising, positive frequencies, for time dependence exp(+i omega t)."""

    frequency_hz: Floats
    values: Complexes
    unit: Literal["mV/nT", "ratio", ""] = ""  # empty unless its file says
    coil_serial: int | None = None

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
