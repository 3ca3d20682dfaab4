"""Which times can be the present, and a clock that nobody sets."""

import sys
import time

from rhophi.core.stream import format_time

GPS_ERA_S = 1024 * 7 * 86400.0  # the satellites count weeks in ten bits
_EARLIEST_UNIX_S = 1_767_225_600.0  # the start of 2026, the year of this release
_DAY_S = 86400.0
_MAX_STOPPED_S = 366 * _DAY_S  # a board without a clock carries on from the last field season


def can_be_now(unix_s: float) -> bool:
    """From the year of this release, for one era of the GPS: within it, a GPS date has one meaning."""
    return _EARLIEST_UNIX_S <= unix_s < _EARLIEST_UNIX_S + GPS_ERA_S


def true_gps_time(reported_unix_s: float, computer_unix_s: float) -> float | None:
    """A receiver's time, moved by whole eras if need be. None if it cannot be right and the cure is unsure.

    A receiver that outlives its firmware's era gives the right time on a date 1024 weeks early.
    """
    nearest_s = reported_unix_s + GPS_ERA_S * round((computer_unix_s - reported_unix_s) / GPS_ERA_S)
    if nearest_s >= _EARLIEST_UNIX_S and abs(nearest_s - computer_unix_s) < _DAY_S:
        return nearest_s
    if can_be_now(reported_unix_s):
        return reported_unix_s
    if reported_unix_s > _EARLIEST_UNIX_S:
        return None
    moved_s = reported_unix_s - GPS_ERA_S * ((reported_unix_s - _EARLIEST_UNIX_S) // GPS_ERA_S)
    is_contradicted = can_be_now(computer_unix_s) and abs(moved_s - computer_unix_s) > _MAX_STOPPED_S
    return None if is_contradicted else moved_s


def date_problem(unix_s: float) -> str | None:
    """About the time that the computer's clock gives, after any correction."""
    if can_be_now(unix_s):
        return None
    return (
        f"the clock says {date_text(unix_s)}, which cannot be right, and readings are stored under that "
        "date; give the time with `rhophi ctl time`, set the computer's clock, or connect a GPS"
    )


def date_text(unix_s: float) -> str:
    return format_time(round(unix_s * 1e9))[:10]


def elapsed_s() -> float:
    """Like time.monotonic(), but it also counts while the computer sleeps."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    elif sys.platform == "darwin":  # noqa: RET505 (mypy skips another system's code only by elif)
        return time.clock_gettime(time.CLOCK_MONOTONIC)
    else:
        return time.perf_counter()  # before Python 3.13, monotonic() moves in ticks of 16 ms on Windows


_UNIX_LESS_ELAPSED_S = time.time() - elapsed_s()


def steady_unix_s(at_elapsed_s: float | None = None) -> float:
    """What the computer's clock would say had nobody set it since this process began. Streams run by it."""
    return _UNIX_LESS_ELAPSED_S + (elapsed_s() if at_elapsed_s is None else at_elapsed_s)
