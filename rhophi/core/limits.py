"""What any stream may be. Past these limits a header is damaged or a key mistyped."""

from datetime import datetime
from typing import Annotated, TypeAlias

from pydantic import AfterValidator

from rhophi.core.errors import RhophiError
from rhophi.core.stream import StreamInfo

MIN_SAMPLE_RATE_HZ = 1e-4
MAX_SAMPLE_RATE_HZ = 1e7
MAX_RECORDING_INPUTS = 256
YEARS = range(1900, 2200)
TIMES_NS = range(-2_208_988_800 * 10**9, 7_258_118_400 * 10**9)  # the same years


def _check_year(moment: datetime) -> datetime:
    if moment.year not in YEARS:
        raise ValueError(f"write a time between {YEARS[0]} and {YEARS[-1]}, as in 2026-12-20T10:15:00Z")
    return moment


StartTime: TypeAlias = Annotated[datetime, AfterValidator(_check_year)]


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
