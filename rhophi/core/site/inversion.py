"""[inversion]: what to assume, so that each reading becomes a two-layer model on the station."""

from typing import Annotated, Self, TypeAlias

from pydantic import Field, model_validator

from rhophi.core.site.section import Section

_Positive: TypeAlias = Annotated[float, Field(ge=1e-9, le=1e12)]


class InversionSettings(Section):
    rho1: _Positive | None = None
    contrast: _Positive | None = None  # rho2/rho1
    assumed_error_percent: float = Field(default=0.0, ge=0, le=1000)
    thaw_rho: _Positive | None = None  # a known layer on top
    thaw_m: _Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rho1 is None) == (self.contrast is None):
            raise ValueError("give either rho1 or contrast (rho2/rho1)")
        if self.contrast == 1:
            raise ValueError("a contrast of 1 is uniform ground, which has no depth to find; assume another")
        if (self.thaw_rho is None) != (self.thaw_m is None):
            raise ValueError("give both thaw_rho and thaw_m, or neither")
        return self
