"""Dates and times as handhelds and spreadsheets write them, and their time zones."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from rhophi.core.errors import RhophiError

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_OFFSET = re.compile(r"(?:utc|gmt|z|(?=[-+])) ?(?:([-+])(0?\d|1[0-4])(?::?([0-5]\d))?)?", re.IGNORECASE)
_WRITTEN = re.compile(
    r"(\d{1,4})([-/. ])(\d\d?|[a-z]{3})\2(\d{1,4})[t, ]+"
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(.*)"
)


def parse_time_zone(text: str) -> tzinfo:
    """UTC, an offset from it such as +02:00, or a name such as Europe/Helsinki."""
    if offset := _OFFSET.fullmatch(text := text.strip()):
        size = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        if "/" in text:  # EET and the like are written for the winter's time too
            return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        pass
    raise RhophiError(f"there is no time zone {text[:40]!r}; write UTC, +02:00 or Europe/Helsinki")


def unix_seconds(text: str, zone: tzinfo | None) -> float | None:
    """`zone` is for a time that states none. None in the hour that comes twice as summer time ends."""
    try:
        moment = _moment(text)
    except ValueError as error:
        raise RhophiError(f"the time {text[:40]!r} is unclear; write it as in 2026-12-20 10:15:00") from error
    if moment.tzinfo is None:
        if zone is None:
            raise RhophiError(
                f"the time {text[:40]!r} does not state its time zone; give it, as in UTC or Europe/Helsinki"
            )
        moment = moment.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            return None
    return moment.timestamp()


def _moment(text: str) -> datetime:
    parts = _WRITTEN.fullmatch(text.lower())
    if parts is None:
        raise ValueError(text)
    hour, half = int(parts[5]), parts[8]
    return datetime(
        *_date(*parts.group(1, 2, 3, 4)),
        hour % 12 + 12 * (half == "pm") if half else hour,
        int(parts[6]),
        int(parts[7] or 0),
        tzinfo=(UTC if parts[9] == "z" else parse_time_zone(parts[9])) if parts[9] else None,
    )


def _date(first: str, mark: str, middle: str, last: str) -> tuple[int, int, int]:
    """Year, month and day. 01/02/2026 has two meanings."""
    month = int(middle) if middle.isdigit() else _MONTHS.index(middle) + 1
    if len(first) == 4:
        return int(first), month, int(last)
    year, day = int(last) + 2000 * (len(last) == 2), int(first)
    if not middle.isdigit() or mark == ".":
        return year, month, day
    if len(last) != 4 or (day != month and max(day, month) <= 12):
        raise ValueError("day or month")
    return year, min(day, month), max(day, month)
