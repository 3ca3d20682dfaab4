"""[natural]: natural-source bands."""

from typing import Self

from pydantic import PositiveFloat, model_validator

from rhophi.core.site.section import Section


class NaturalSettings(Section):
    min_hz: PositiveFloat | None = None
    max_hz: PositiveFloat | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_hz is not None and self.max_hz is not None and self.min_hz >= self.max_hz:
            raise ValueError(f"min_hz ({self.min_hz:g}) must be below max_hz ({self.max_hz:g})")
        return self
