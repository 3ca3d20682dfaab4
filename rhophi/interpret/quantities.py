"""The ranges of the numbers that these functions take. The Python API checks its keywords against them."""

from collections.abc import Sequence
from typing import Annotated, TypeAlias

from pydantic import Field

Positive: TypeAlias = Annotated[float, Field(ge=1e-12, le=1e12)]
Signed: TypeAlias = Annotated[float, Field(ge=-1e9, le=1e9)]
Frequencies: TypeAlias = Annotated[Sequence[Positive], Field(min_length=1)]
