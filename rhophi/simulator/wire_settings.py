"""A scene's [wires]: a four-electrode layout, its transmitter, and the polarization of the earth."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat

from rhophi.core.site.section import Section, lower_word
from rhophi.core.site.wires import Array


class Polarization(Section):
    m: Annotated[float, Field(ge=0, lt=1)] = 0.0
    tau_s: PositiveFloat = 1.0
    c: Annotated[float, Field(gt=0, le=1)] = 0.5
    anisotropy: PositiveFloat = 1.0  # sqrt(vertical / horizontal); the layer's resistivity is their mean


class SceneWires(Array):
    frequencies_hz: list[PositiveFloat] = Field(min_length=1)
    modulation: Annotated[Literal["square", "cw"], BeforeValidator(lower_word)] = "square"
    current_a: PositiveFloat = 10.0  # peak
    step_s: PositiveFloat = 10.0
    step_cycles: NonNegativeFloat = 40.0  # a step lasts at least this many
    polarization: list[Polarization] = Field(default_factory=list)  # of the earth's layers, from the top
    self_potential_mv: float = 0.0
    settling_mv: float = 0.0  # more of it at the start, as with electrodes that were just planted
    settling_s: PositiveFloat = 300.0
