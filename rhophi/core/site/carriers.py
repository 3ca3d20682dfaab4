"""[[carriers]], [auto_carriers] and [demodulation]: the transmitters to listen to, and how."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from rhophi.core.catalogue import describe_carrier
from rhophi.core.plain_text import plain_line
from rhophi.core.site.section import Section, lower_keys, lower_word

Modulation: TypeAlias = Literal["msk", "am", "cw", "square"]
Detector: TypeAlias = Literal["auto", "pll", "multiplier"]


class Carrier(Section):
    frequency_hz: PositiveFloat
    call_sign: str | None = None
    modulation: Annotated[Modulation, BeforeValidator(lower_word)] = "msk"
    baud: Annotated[float, Field(gt=0, le=250)] = 200.0
    detector: Annotated[Detector, BeforeValidator(lower_word)] | None = None  # overrides [demodulation]

    @model_validator(mode="before")
    @classmethod
    def _complete_from_catalogue(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = lower_keys(given)
        if not given.keys() <= cls.model_fields.keys():
            return given  # the mistyped key is the better message
        return describe_carrier(given.get("call_sign"), given.get("frequency_hz")) | given

    @property
    def label(self) -> str:
        return plain_line(self.call_sign or "") or f"{self.frequency_hz / 1000:g} kHz"


class AutoCarrierSettings(Section):
    max_count: Annotated[int, Field(ge=1, le=64)] = 8
    catalogue: str | None = None  # the user's own transmitters


class DemodulationSettings(Section):
    detector: Annotated[Detector, BeforeValidator(lower_word)] = "auto"
    max_clock_error_ppm: Annotated[float, Field(gt=0, le=1000)] = 150.0
