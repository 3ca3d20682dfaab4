"""[calibration], and the file that it names. A signal is divided by the responses in that file."""

from itertools import pairwise
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from rhophi.core.response import Response
from rhophi.core.site.section import Section

CORRECTIONS_VERSION = 1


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


class Card(Section):
    time: str
    sample_rate_hz: PositiveFloat
    reference_input: PositiveInt
    inputs: list[InputCurve] = Field(min_length=1)


class DipoleCurve(Curve):
    """The impedance that this dipole and its coil read, over the true one."""

    channel: Literal["ex", "ey"]


class Benchmark(Section):
    time: str
    rho_a: PositiveFloat
    phase_deg: float
    dipoles: list[DipoleCurve] = Field(min_length=1)


class Corrections(Section):
    version: PositiveInt
    card: Card | None = None
    benchmark: Benchmark | None = None  # measured with `card` applied
