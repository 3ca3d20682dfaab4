"""Soft saturation by the transmitters themselves. Their level is steady, so it is a steady lower gain.

An input that gives x - a x^3 for x also makes their harmonics and intermodulation, outside their bands. The
cube of what lies inside the bands predicts those, and a regression on it gives a. Noise and other signals owe
nothing to that cube.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import scipy.fft

from rhophi.core.arrays import Floats
from rhophi.core.problem import Problem
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import HORIZONTAL_CHANNELS
from rhophi.dsp.common.bands import power_of_two_from
from rhophi.dsp.common.looks import Looks
from rhophi.dsp.common.matrices import squared_magnitude

_LOOK_S, _MAX_LENGTH = 0.3, 16384
_EAGER_LOOKS, _LATER_PERIOD_S = 12, 20.0
_MIN_LOOKS, _KEPT_LOOKS = 5, 24
_EDGE = 0.05  # of a look, tapered at each end
_FLOOR_BINS = 32
_BAND_HZ = 160.0  # to each side of a carrier: the main lobe of 200 baud
# Cutting off the side lobes of MSK puts them into its cube. Beyond this they are under 50 dB.
_GUARD_HZ = 900.0
_SIGMAS = 4.5
# Hum and noise add to x^2, but count only up to this many times the carriers' power. So a harmonic at -60 dB,
# as a transmitter itself may radiate, stays harmless.
_MAX_LEVEL = 3.0
# Of 3 a x^2, as shares of the gain. One sine loses half of that, and many lose all of it.
_HARMLESS, _HOPELESS = 0.02, 0.2


class CompressionWatch:
    """A plain sine is left out, since a controlled source may send harmonics with it."""

    def __init__(self, names: Sequence[str], carriers: Sequence[Carrier], rate_hz: float) -> None:
        self._names = [name for name in names if name in HORIZONTAL_CHANNELS]  # these come first
        length = min(power_of_two_from(_LOOK_S * rate_hz), _MAX_LENGTH)
        later = round(_LATER_PERIOD_S * rate_hz)
        self._looks = Looks(len(self._names), length, lambda count: later * (count >= _EAGER_LOOKS))
        offsets_hz = np.full(length // 2 + 1, np.inf)
        for each in (each for each in carriers if each.modulation != "cw"):
            offsets_hz = np.minimum(offsets_hz, abs(np.fft.rfftfreq(length, 1 / rate_hz) - each.frequency_hz))
        self._is_inside, self._is_outside = offsets_hz < _BAND_HZ, offsets_hz[1:] > _GUARD_HZ
        places = np.linspace(0, 1, length)
        self._taper = np.sin(np.pi / 2 * np.minimum(np.minimum(places, 1 - places) / _EDGE, 1)) ** 2
        self._losses: deque[Floats] = deque(maxlen=_KEPT_LOOKS)  # each channel's 3 a x^2, and its error

    def feed(self, samples: Floats) -> None:
        if self._is_inside.any() and self._is_outside.any():
            self._losses.extend(map(self._loss, self._looks.feed(samples[: len(self._names)])))

    def problems(self) -> list[Problem]:
        """By the medians of the looks, which pass over those with a sferic."""
        if len(self._losses) < _MIN_LOOKS:
            return []
        losses, errors = np.median(self._losses, axis=0)
        errors *= math.sqrt(math.pi / 2 / len(self._losses))
        text = "is near saturation, and makes harmonics of the transmitters: lower its gain, then repeat"
        return [
            Problem("flat_topped", (name,), f"{name} {text}", loss > _HOPELESS, loss + error)
            for name, loss, error in zip(self._names, losses.tolist(), errors.tolist(), strict=True)
            if loss > max(_HARMLESS, _SIGMAS * error)
        ]

    def _loss(self, look: Floats) -> Floats:
        spectrum = scipy.fft.rfft((look - look.mean(axis=1, keepdims=True)) * self._taper)
        inside = scipy.fft.irfft(spectrum * self._is_inside)
        rms = inside.std(axis=1, keepdims=True) + 1e-100
        inside, spectrum = inside / rms, spectrum[:, 1:] / rms
        cube = scipy.fft.rfft(inside * inside * inside)[:, 1:]
        floor = squared_magnitude(spectrum).reshape(len(look), -1, _FLOOR_BINS).mean(axis=2)
        weights = self._is_outside / (floor.repeat(_FLOOR_BINS, axis=1) + 1e-100)
        information = (weights * squared_magnitude(cube)).sum(axis=1) + 1e-100
        coefficients = -(weights * (spectrum * cube.conj()).real).sum(axis=1) / information
        level = np.minimum(look.var(axis=1) / rms[:, 0] ** 2, _MAX_LEVEL)
        return np.asarray(3 * level * np.array([coefficients, (2 * information) ** -0.5]))
