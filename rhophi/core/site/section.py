"""What every section of a site file or scene has in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class Section(BaseModel):
    """Refuses unknown keys, so that a typing mistake cannot pass as a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _ignore_letter_case(cls, given: Any) -> Any:
        return lower_keys(given)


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
