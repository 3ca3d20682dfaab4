"""[remote] and [clock]: another site's samples, and how far this site's time stamps can be trusted."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat

from rhophi.core.site.section import Section


class RemoteSettings(Section):
    endpoint: str | None = None  # where the other daemon shares its samples; `run` connects to it
    search_s: Annotated[float, Field(gt=0, le=60)] = 3.0  # how far apart the two clocks may be


class ClockSettings(Section):
    """Limits, not corrections. The defaults depend on whether the device stamps its samples by GPS."""

    start_error_s: NonNegativeFloat | None = None  # of the first sample's time
    rate_error_ppm: Annotated[float, Field(ge=0, le=1000)] | None = None  # 0 when a GPS steers the converter
