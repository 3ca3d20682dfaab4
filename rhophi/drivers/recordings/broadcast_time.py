"""The start of a broadcast WAV file, from its bext chunk (EBU Tech 3285)."""

import re
import struct
from datetime import UTC, datetime

from rhophi.core.limits import TIMES_NS
from rhophi.core.stream import to_unix_ns

_TIMES = struct.Struct("<320x18sQ")  # the date and time as text, and the time code in samples since midnight
_DATE_AND_TIME = re.compile(rb"(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)")  # any separators are allowed
_DAY_NS = 86_400 * 10**9
_SAME_CLOCK_NS = 60 * 10**9  # longer than a recorder's buffer of sound from before the button was pressed


def broadcast_start_ns(bext: bytes, rate_hz: int) -> int | None:
    """On the recorder's clock, taken as UTC. None if that was not set.

    The time code is exact to a sample, but counts only if it tells the time of day. It can be set freely.
    """
    text, code_samples = _TIMES.unpack_from(bext.ljust(_TIMES.size, b"\0"))
    if (found := _DATE_AND_TIME.fullmatch(text)) is None:
        return None
    year, month, day, hour, minute, second = map(int, found.groups())
    try:
        start_ns = to_unix_ns(datetime(year, month, day, hour, minute, second, tzinfo=UTC))
    except ValueError:
        return None
    lead_ns: int = (code_samples * 10**9 // rate_hz - start_ns + _DAY_NS // 2) % _DAY_NS - _DAY_NS // 2
    if code_samples and abs(lead_ns) < _SAME_CLOCK_NS:
        start_ns += lead_ns
    return start_ns if start_ns in TIMES_NS else None
