"""Options of the command line and keywords of the API that stand for keys of a site file."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time
from typing import Any, TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.limits import YEARS
from rhophi.core.stream import to_unix_ns

Time: TypeAlias = str | datetime
Span: TypeAlias = str | Sequence[Time]


def option_sections(
    start: Time | None, end: Time | None, leave_out: Sequence[Span], declination_deg: float | None
) -> dict[str, dict[str, Any]]:
    times: dict[str, Any] = {
        key: _time(value, f"--{key}") for key, value in (("start", start), ("end", end)) if value is not None
    }
    if len(times) == 2 and to_unix_ns(times["start"]) >= to_unix_ns(times["end"]):
        raise RhophiError(f"--start {start} is not before --end {end}; give the earlier time to --start")
    if leave_out:
        times["leave_out"] = [
            _span(each) for each in ([leave_out] if isinstance(leave_out, str) else leave_out)
        ]
    if declination_deg is not None and not abs(declination_deg) <= 180:
        raise RhophiError(f"--declination must lie between -180 and 180 degrees, not {declination_deg:g}")
    station = {} if declination_deg is None else {"declination_deg": float(declination_deg)}
    return {name: keys for name, keys in (("times", times), ("station", station)) if keys}


def _time(given: Time, option: str) -> datetime:
    with suppress(ValueError):
        moment = given if isinstance(given, datetime) else datetime.fromisoformat(str(given).strip().upper())
        if moment.year in YEARS:
            return moment
    raise RhophiError(f"{option} needs a date and a time in UTC, as in 2026-01-31T03:00, not {given!r}")


def _span(given: Span) -> list[datetime]:
    """As in ISO 8601, the end may leave out a date that is the start's."""
    ends = re.split(r"/|\.\.", given) if isinstance(given, str) else given
    if isinstance(ends, datetime) or len(ends) != 2:
        raise RhophiError(f"--leave-out needs two times, as in 2026-01-31T03:00/04:30, not {given!r}")
    first, last = _time(ends[0], "--leave-out"), ends[1]
    if isinstance(last, str) and re.match(r"\s*\d\d:", last):
        with suppress(ValueError):
            clock = time.fromisoformat(last.strip().upper())
            last = datetime.combine(first.date(), clock, clock.tzinfo or first.tzinfo)
    last = _time(last, "--leave-out")
    if to_unix_ns(first) >= to_unix_ns(last):
        raise RhophiError(f"--leave-out {given} ends before it begins; give both dates if it passes midnight")
    return [first, last]
