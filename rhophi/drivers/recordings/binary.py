"""What the readers of loggers' binary files share."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from struct import error as StructError  # noqa: N812

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.pieces import Chunks

CHUNK_SAMPLES = 1 << 16

# GPS time has gained a second on UTC at the start of each of these months, on top of 13 before.
_LEAP_MONTHS = ((2006, 1), (2009, 1), (2012, 7), (2015, 7), (2017, 1))

_log = logging.getLogger(__name__)


def gps_to_unix_ns(gps_clock_s: int) -> int:
    """Unix time from seconds since 1970 on a clock that runs on GPS time, which has no leap seconds."""
    lead_s = 13
    for year, month in _LEAP_MONTHS:
        lead_s += gps_clock_s - lead_s > datetime(year, month, 1, tzinfo=UTC).timestamp()
    return (gps_clock_s - lead_s) * 10**9


@contextmanager
def explain_damage(path: Path, what: str) -> Iterator[None]:
    """Around the parsing of a header."""
    try:
        yield
    except (StructError, ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise RhophiError(f"{path} is not a whole {what} ({error}); copy it again from the logger") from error


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def warn_cut_short(path: Path) -> None:
    _log.warning("%s is cut short; using what it holds", path)


def count_items(path: Path, header_bytes: int, item_bytes: int, stated: int | None = None) -> int:
    """The whole samples or frames after the header; fewer than it states are worth a warning."""
    count, rest = divmod(max(path.stat().st_size - header_bytes, 0), item_bytes)
    if rest or count < (stated or 0):
        warn_cut_short(path)
    return min(count, stated or count)


def read_samples(path: Path, offset_bytes: int, dtype: str, count: int, factor: float = 1.0) -> Chunks:
    with path.open("rb") as file:
        file.seek(offset_bytes)
        for index in range(0, count, CHUNK_SAMPLES):
            stored = np.fromfile(file, dtype, min(CHUNK_SAMPLES, count - index))
            with np.errstate(invalid="ignore", over="ignore"):
                samples = np.multiply(stored, factor, dtype=np.float64)
            yield index, samples
