"""A sensor's frequency response."""

from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats


@dataclass(frozen=True)
class Response:
    """Output over input at rising, positive frequencies, for time dependence exp(+i omega t)."""

    frequency_hz: Floats
    values: Complexes

    def at(self, frequency_hz: Floats) -> Complexes:
        """Log amplitude and unwrapped phase, interpolated in log frequency; the end values hold outside."""
        known = np.log(self.frequency_hz)
        wanted = np.log(np.clip(frequency_hz, self.frequency_hz[0], self.frequency_hz[-1]))
        log_amplitude = np.interp(wanted, known, np.log(np.abs(self.values)))
        phase_rad = np.interp(wanted, known, np.unwrap(np.angle(self.values)))
        return np.asarray(np.exp(log_amplitude + 1j * phase_rad))

    def covers(self, frequency_hz: Floats) -> Booleans:
        return np.asarray((frequency_hz >= self.frequency_hz[0]) & (frequency_hz <= self.frequency_hz[-1]))
