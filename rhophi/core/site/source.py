"""[source]: where the samples come from."""

from datetime import datetime
from typing import Annotated

from pydantic import BeforeValidator, Field, PositiveFloat

from rhophi.core.site.section import Section, lower_word


class SourceSettings(Section):
    driver: Annotated[str, BeforeValidator(lower_word)] = "soundcard"
    device: str | None = None  # part of a sound card's name
    host_api: str | None = None
    sample_rate_hz: PositiveFloat | None = None
    inputs: Annotated[int, Field(ge=1, le=64)] | None = None  # default: the highest that a channel names
    path: str | None = None  # the recording of driver "file", or the scene of driver "simulator"
    start_time: datetime | None = None  # of a recording that does not state its own
