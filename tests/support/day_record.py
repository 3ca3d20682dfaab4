"""What was commanded and played in a survey day, and what a survey lacks of that."""

import logging
import shutil
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from rhophi.core.errors import RhophiError
from tests.support.field_rig import RATE_HZ
from tests.support.surveys import exported

LEAST_FOR_A_READING_S = 2.0
_RHO_TOLERANCE = 0.05  # the grounds of neighbouring stations differ by 30 % or more
_START_TOLERANCE_S = 1.0


@dataclass
class Span:
    """Scans that were sent while the daemon said that it was measuring."""

    first: int
    end: int | None = None
    accident: tuple[int, str] | None = None  # the number and kind of one that hit it, or came just after


@dataclass
class PlayedVisit:
    number: int
    station: str
    rho_ohm_m: float
    begun_s: float  # Unix time, just before the command
    spans: list[Span] = field(default_factory=list)
    rejected: bool = False
    notes: list[str] = field(default_factory=list)
    position: tuple[float, float] | None = None

    def __str__(self):
        return f"visit {self.number} to {self.station}"

    @property
    def must_have_a_reading(self):
        """An accident may take the last second."""
        kept_s = ((span.end - span.first) / RATE_HZ - bool(span.accident) for span in self.spans)
        return max(kept_s) >= LEAST_FOR_A_READING_S


@contextmanager
def messages():
    """All that a command in this process says: its log, and the mistake that ends it."""
    said, handler = [], logging.Handler(logging.WARNING)
    handler.emit = lambda record: said.append(record.getMessage())
    logging.getLogger("rhophi").addHandler(handler)
    try:
        yield said
    except RhophiError as error:
        said.append(str(error))
    finally:
        logging.getLogger("rhophi").removeHandler(handler)


def lacks(survey, visits, scratch):
    """What `export` gives wrongly or not at all, and what it says. It reads a copy, so as to mend nothing."""
    shutil.rmtree(scratch, ignore_errors=True)
    shutil.copytree(survey, scratch)
    stored, readings = {}, {}
    with messages() as said:
        readings = {int(row["visit"]): row for row in exported(scratch)}
        stored = {int(row["id"]): row for row in exported(scratch, "--table", "visits")}
    found = [
        f"{visit}: {text}"
        for visit in visits.values()
        for text in _lacks_of(visit, stored.get(visit.number), readings.get(visit.number))
    ]
    found += [f"visit {number} was never made" for number in readings.keys() - visits.keys()]
    return found, " ".join(said).replace(str(scratch), str(survey))


def _lacks_of(visit, row, reading):
    if row is None:
        if visit.must_have_a_reading or visit.rejected or visit.notes or visit.position:
            yield "it is missing"
        return
    if row["station"] != visit.station:
        yield f"it is stored as {row['station']}"
    if (row["rejected"] == "1") != visit.rejected:
        yield f"rejected is {row['rejected']}"
    if row["note"] != "; ".join(visit.notes):
        yield f"its note is {row['note']!r}, not {visit.notes}"
    place = row["latitude_deg"] and (float(row["latitude_deg"]), float(row["longitude_deg"]))
    if visit.position not in (None, place):
        yield f"it is at {place or 'no place'}, not {visit.position}"
    if not visit.must_have_a_reading:
        return
    if not (reading and reading["rho_a"]):
        yield "it has no reading"
    elif abs(float(reading["rho_a"]) / visit.rho_ohm_m - 1) > _RHO_TOLERANCE:
        yield f"it reads {reading['rho_a']}, not {visit.rho_ohm_m}"
    if not row["start_time"]:
        yield "it has no start time"
    elif datetime.fromisoformat(row["start_time"]).timestamp() < visit.begun_s - _START_TOLERANCE_S:
        yield f"it starts too early, at {row['start_time']}"


def lost_signal_s(survey, visits):
    """For each span, the seconds that its visit's raw files lack. They are read without rhophi."""
    for visit in visits.values():
        recorded = [_scan_numbers(path) for path in survey.glob(f"raw/{visit.number:04d}_*.wav")]
        for span in visit.spans:
            missing = np.setdiff1d(np.arange(span.first, span.end), np.concatenate([[], *recorded]))
            yield visit, span, len(missing) / RATE_HZ


def _scan_numbers(path):
    """To the file's end, since after a kill the header is behind."""
    content = path.read_bytes()
    at = 12  # the chunks follow "RIFF", a length and "WAVE"
    while at < len(content) and content[at : at + 4] != b"data":
        at += 8 + int.from_bytes(content[at + 4 : at + 8], "little")
    samples = content[at + 8 :]
    return np.frombuffer(samples[: len(samples) // 24 * 24], "<f8")[2::3]


def visits_with_gaps(survey):
    with closing(sqlite3.connect(survey / "survey.db")) as db:
        return {number for (number,) in db.execute("select visit_id from gaps")}
