"""[calibration], and the file that it names. A signal is divided by the responses in that file."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from rhophi.core.response import Response
from rhophi.core.site.section import Section

CORRECTIONS_VERSION = 1
MAX_LEAK = 0.1  # -20 dB; more is a short circuit or a splitter, and no crosstalk


class CalibrationSettings(Section):
    file: str  # as `rhophi calibrate` wrote it


class Curve(Section):
    points: list[tuple[PositiveFloat, PositiveFloat, float]] = Field(min_length=2)  # Hz, gain, degrees

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if any(lower[0] >= higher[0] for lower, higher in pairwise(self.points)):
            raise ValueError("the frequencies of points must rise; calibrate again")
        return self

    def response(self) -> Response:
        frequency_hz, gain, phase_deg = np.array(self.points).T
        return Response(frequency_hz, gain * np.exp(1j * np.radians(phase_deg)))


class InputCurve(Curve):
    """One input over the reference input. The points are what remains after the delay."""

    input: PositiveInt
    delay_s: float = Field(ge=-0.1, le=0.1)
    driver_delay_s: float | None = None  # from `skew_s`; it was taken out before `delay_s` was measured


class CalibrationPart(Section):
    """One measurement. The first release's files lack the keys that may be None."""

    time: str
    sample_rate_hz: PositiveFloat | None = None
    device: str | None = None


class Card(CalibrationPart):
    sample_rate_hz: PositiveFloat
    reference_input: PositiveInt
    inputs: list[InputCurve] = Field(min_length=1)


class LeakCurve(Curve):
    """What one input shows of a signal on another, over what that other shows."""

    from_input: PositiveInt
    to_input: PositiveInt

    @model_validator(mode="after")
    def _check_is_a_leak(self) -> Self:
        if self.from_input == self.to_input or max(gain for _, gain, _ in self.points) > MAX_LEAK:
            raise ValueError(f"a leak is at most {MAX_LEAK:g}, and goes to another input; calibrate again")
        return self


class Crosstalk(CalibrationPart):
    leaks: list[LeakCurve] = Field(min_length=1)


class DipoleCurve(Curve):
    """The impedance that this dipole and its coil read, over the true one."""

    channel: Literal["ex", "ey"]
    inputs: tuple[PositiveInt, PositiveInt] | None = None  # of the dipole and its coil
    # What the site file's keys then made of the raw E over H, at the frequencies of the points.
    chain: list[tuple[PositiveFloat, PositiveFloat, float]] | None = Field(None, min_length=1)


class Benchmark(CalibrationPart):
    rho_a: PositiveFloat
    phase_deg: float
    dipoles: list[DipoleCurve] = Field(min_length=1)


class Corrections(Section):
    version: PositiveInt
    card: Card | None = None
    crosstalk: Crosstalk | None = None
    benchmark: Benchmark | None = None  # measured with the other two applied

    @property
    def parts(self) -> list[CalibrationPart]:
        return [part for part in (self.card, self.crosstalk, self.benchmark) if part is not None]
