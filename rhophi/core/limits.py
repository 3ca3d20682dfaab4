"""What any stream, time, height or text may be. Past these limits a header is damaged or a key mistyped.

What one command accepts, every later one must be able to use. So the limits for reading what is stored are
wider than those for what is typed, or else the reader leaves the value out.
"""

from datetime import datetime
from typing import Annotated, TypeAlias

from pydantic import AfterValidator, Field

from rhophi.core.errors import RhophiError
from rhophi.core.plain_text import plain_text
from rhophi.core.stream import StreamInfo

MIN_SAMPLE_RATE_HZ = 1e-4
MAX_SAMPLE_RATE_HZ = 1e7
MAX_RECORDING_INPUTS = 256
YEARS = range(1900, 2200)
TIMES_NS = range(-2_208_988_800 * 10**9, 7_258_118_400 * 10**9)  # the same years
# A recording runs on from its start, and its clock may be corrected. 64 bits of ns reach from 1678 to 2262.
STORED_TIMES_NS = range(-9 * 10**18, 9 * 10**18)
MAX_ELEVATION_M = 100_000.0  # up or down; even a mountain's height in feet passes
MAX_NOTE_LENGTH = 2000


def _check_year(moment: datetime) -> datetime:
    if moment.year not in YEARS:
        raise ValueError(f"write a time between {YEARS[0]} and {YEARS[-1]}, as in 2026-12-20T10:15:00Z")
    return moment


def _check_elevation(elevation_m: float) -> float:
    if not is_elevation(elevation_m):
        raise ValueError(f"{elevation_m:g} is over {MAX_ELEVATION_M:g} m from sea level; check its unit")
    return elevation_m


def is_elevation(elevation_m: float) -> bool:
    return abs(elevation_m) <= MAX_ELEVATION_M


StartTime: TypeAlias = Annotated[datetime, AfterValidator(_check_year)]
Elevation: TypeAlias = Annotated[float, AfterValidator(_check_elevation)]
Note: TypeAlias = Annotated[str, Field(min_length=1, max_length=MAX_NOTE_LENGTH), AfterValidator(plain_text)]


def check_stream(info: StreamInfo) -> None:
    if not MIN_SAMPLE_RATE_HZ <= info.sample_rate_hz <= MAX_SAMPLE_RATE_HZ:
        fault = f"a sample rate of {info.sample_rate_hz:g} Hz, outside 0.0001 Hz to 10 MHz"
    elif not 1 <= info.input_count <= MAX_RECORDING_INPUTS:
        fault = f"{info.input_count} inputs, and the limit is {MAX_RECORDING_INPUTS}"
    elif info.anchor_ns not in TIMES_NS:
        fault = f"a start outside the years {YEARS[0]} to {YEARS[-1]}"
    else:
        return
    raise RhophiError(f"{info.description} has {fault}; check the file, or copy it again")
