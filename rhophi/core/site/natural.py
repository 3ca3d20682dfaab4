"""[natural]: natural-source bands."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from rhophi.core.site.section import Section, lower_word

Method: TypeAlias = Literal["fourier", "mem", "pll", "multiplier", "lissajous"]


class NaturalSettings(Section):
    min_hz: Annotated[float, Field(ge=1e-6)] | None = None
    max_hz: Annotated[float, Field(ge=1e-5)] | None = None
    methods: list[Annotated[Method, BeforeValidator(lower_word)]] = Field(default=["fourier"], min_length=1)
    # For pll, multiplier and lissajous:
    receiver_hz: list[Annotated[float, Field(ge=1e-4)]] | None = Field(None, min_length=1, max_length=64)
    integration_s: float = Field(default=30.0, ge=3, le=960)
    notches_hz: list[Annotated[float, Field(ge=10)]] | None = None  # default: the mains that is found

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_hz is not None and self.max_hz is not None and self.min_hz >= self.max_hz:
            raise ValueError(f"min_hz ({self.min_hz:g}) must be below max_hz ({self.max_hz:g})")
        return self
