"""The ingredients of a scene: what they have in common, their sum, and a filter into the raw inputs."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import scipy.fft

from rhophi.core.arrays import Complexes, Floats

_FILTER_TAPS = 4096
_FFT_LENGTH = 32768
CHUNK_LENGTH = _FFT_LENGTH - _FILTER_TAPS


class Part(Protocol):
    """One ingredient of a scene. It is called for consecutive stretches of time."""

    def render(self, time_s: Floats) -> Floats: ...


def sum_of(parts: Sequence[Part], time_s: Floats) -> Floats:
    total = parts[0].render(time_s)
    for part in parts[1:]:
        total = total + part.render(time_s)
    return total


class FilteredFields:
    """Fields into raw inputs, by overlap-save filtering. Exact from rate/200 up to 0.99 of Nyquist."""

    def __init__(
        self,
        fields: Sequence[Part],
        response: Callable[[Floats], Complexes],
        rate_hz: float,
        *,
        is_on_time: bool = False,
    ) -> None:
        """`response` gives inputs x the fields' rows x frequencies.

        The output is early by half the filter's length, unless `is_on_time`; the fields then start before 0.
        """
        self._fields = fields
        frequency_hz = np.fft.rfftfreq(_FILTER_TAPS, 1 / rate_hz)
        frequency_hz[0] = frequency_hz[1] / 100
        taps = np.fft.fftshift(np.fft.irfft(response(frequency_hz)), axes=-1)
        taper = np.kaiser(_FILTER_TAPS + 1, 10.0)[:-1]
        self._filters = np.fft.rfft(taps * taper, _FFT_LENGTH).astype(np.complex64)
        # The fields run ahead of the output, so that it is steady from its first sample.
        lead = _FILTER_TAPS // 2 if is_on_time else _FILTER_TAPS
        self._lead_s = lead / rate_hz
        self._history = sum_of(fields, np.arange(lead - _FILTER_TAPS, lead) / rate_hz)

    def render(self, time_s: Floats) -> Floats:
        field = np.concatenate([self._history, sum_of(self._fields, time_s + self._lead_s)], axis=1)
        self._history = field[:, -_FILTER_TAPS:]
        raw: Floats = scipy.fft.irfft((self._filters * scipy.fft.rfft(field)).sum(axis=1))
        return raw[:, _FILTER_TAPS:]
