"""A receiver that also takes the curvature of an electrode's drift out of each window.

Windows start at the same point of the wave, so what a curve leaks into a line is the same in all of them:
a bias of milliradians at the lowest frequencies, which no scatter reveals.
"""

from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.site.carriers import Carrier
from rhophi.dsp.calibration import Calibration
from rhophi.dsp.controlled.receiver import Receiver
from rhophi.dsp.controlled.tuning import Tuning
from rhophi.dsp.controlled.windows import WindowCutter, Windows
from rhophi.dsp.natural.cascade import Stretch

_MAX_CYCLES = 16.5  # the leak falls as the fourth power of the cycles in a window


class CurvatureFreeReceiver(Receiver):
    def __init__(
        self,
        carriers: Sequence[Carrier],
        calibration: Calibration,
        sample_rate_hz: float,
        max_clock_error_ppm: float,
    ) -> None:
        super().__init__(carriers, calibration, sample_rate_hz, max_clock_error_ppm)
        for n, tuning in enumerate(each.tuning for each in self.listeners):
            if tuning.window_s * tuning.carrier.frequency_hz < _MAX_CYCLES:
                self._cutters[n] = _CurvatureFreeCutter(tuning, calibration)


class _CurvatureFreeCutter(WindowCutter):
    def __init__(self, tuning: Tuning, calibration: Calibration) -> None:
        super().__init__(tuning, calibration)
        position = np.arange(tuning.length) - (tuning.length - 1) / 2
        half_length = tuning.rate_hz / tuning.carrier.frequency_hz
        half_length *= round(tuning.length / half_length / 2)

        def mean_over(length: float) -> Floats:
            inside = np.clip(length / 2 + 0.5 - np.abs(position), 0, 1)
            return np.asarray(inside / inside.sum())

        # Both means are over whole cycles, so their difference holds none of the signal.
        self._bulge = mean_over(2 * half_length) - mean_over(half_length)
        self._parabola = position**2 / (self._bulge @ position**2)

    def _reduce(self, stretch: Stretch, start: int) -> Windows:
        samples = stretch.samples
        bulge = (samples - samples[:, :1]) @ self._bulge  # exactly 0 for a dead channel
        return super()._reduce(Stretch(samples - np.outer(bulge, self._parabola), stretch.damage), start)
