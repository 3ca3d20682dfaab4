"""What every section of a site file or scene has in common."""

import math
from typing import Annotated, Any, TypeAlias

from pydantic import AfterValidator, BaseModel, ConfigDict, PositiveFloat, field_validator, model_validator

LARGEST_NUMBER = 1e15


class Section(BaseModel):
    """Refuses unknown keys, so that a typing mistake cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _ignore_letter_case(cls, given: Any) -> Any:
        return lower_keys(given)

    @field_validator("*")
    @classmethod
    def _refuse_huge_numbers(cls, value: Any) -> Any:
        """They would overflow somewhere later, where no key can be named."""
        if isinstance(value, float) and LARGEST_NUMBER < abs(value) < math.inf:
            raise ValueError(
                f"{value:g} is over {LARGEST_NUMBER:g}, the limit for any number; check its unit"
            )
        if isinstance(value, list | tuple | dict):
            for each in value.values() if isinstance(value, dict) else value:
                cls._refuse_huge_numbers(each)
        return value


def _refuse_tiny(value: float) -> float:
    if value < 1 / LARGEST_NUMBER:
        raise ValueError(f"{value:g} is too close to 0; check its unit")
    return value


Positive: TypeAlias = Annotated[PositiveFloat, AfterValidator(_refuse_tiny)]  # safe to divide by


def lower_keys(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    lowered = {str(key).lower(): value for key, value in given.items()}
    if len(lowered) < len(given):
        raise ValueError("a key is given twice, in different letter case; remove one")
    return lowered


def lower_word(given: Any) -> Any:
    """For `BeforeValidator`, on keys whose value is one of a few words."""
    return given.strip().lower() if isinstance(given, str) else given
