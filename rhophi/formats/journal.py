"""The journal beside the raw segments: one line of JSON for each thing that the samples cannot tell."""

import logging
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from rhophi.core.errors import RhophiError
from rhophi.core.layout import Layout
from rhophi.core.marks import Marks, PositionSource
from rhophi.core.position import Latitude, Longitude, Position
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Visit, format_time
from rhophi.formats.durable import sync_file, sync_folder

JOURNAL_NAME = "journal.jsonl"
JOURNAL_VERSION = 1
_MAX_OFFSET_S = 1e10  # three centuries

_Number: TypeAlias = Annotated[int, Field(gt=0, lt=2**63)]
_Index: TypeAlias = Annotated[int, Field(ge=0, lt=2**62)]
_Offset: TypeAlias = Annotated[float, Field(gt=-_MAX_OFFSET_S, lt=_MAX_OFFSET_S)]

logger = logging.getLogger(__name__)


class _Line(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: int = JOURNAL_VERSION
    time: str = Field(default_factory=lambda: format_time(time.time_ns()))  # by the computer's clock


class _OfVisit(_Line):
    """Each line names its visit in full, so that a damaged one costs only itself."""

    run: str  # the `run_id` of the visit's segments
    visit: _Number
    station: str


class Begun(_OfVisit):
    mark: Literal["begin"] = "begin"
    clock_offset_s: _Offset = 0.0


class Resumed(_OfVisit):
    mark: Literal["resume"] = "resume"
    from_index: _Index
    clock_offset_s: _Offset


class Moved(_OfVisit):
    """This visit begins with samples that were recorded as a part of `from_visit`."""

    mark: Literal["moved"] = "moved"
    from_visit: _Number
    from_index: _Index
    clock_offset_s: _Offset


class Marked(_OfVisit):
    mark: Literal["end", "reject", "accept"]


class Noted(_OfVisit):
    mark: Literal["note"] = "note"
    text: str


class Placed(_OfVisit):
    mark: Literal["position"] = "position"
    latitude_deg: Latitude
    longitude_deg: Longitude
    elevation_m: float | None = None
    source: PositionSource


class Renamed(_OfVisit):
    mark: Literal["rename"] = "rename"
    name: str


class LaidOut(_OfVisit):
    """The whole layout, in place of any earlier one."""

    mark: Literal["layout"] = "layout"
    layout: Layout


class Retimed(_OfVisit):
    """For the whole visit, or for its part since it was last resumed."""

    mark: Literal["clock"] = "clock"
    clock_offset_s: _Offset


class Reprocessed(_Line):
    mark: Literal["reprocess"] = "reprocess"
    revision: _Number
    visits: list[_Number]
    site_files: SiteFiles


VisitEntry: TypeAlias = Begun | Resumed | Moved | Marked | Noted | Placed | Renamed | LaidOut | Retimed
Entry: TypeAlias = VisitEntry | Reprocessed


@dataclass
class JournalVisit:
    run: str
    visit: Visit
    marks: Marks = field(default_factory=Marks)
    is_ended: bool = False
    is_marked: bool = False  # also if every mark has been taken off again
    offsets_s: dict[int, float] = field(default_factory=dict)  # of the clock, by each part's first index
    moved_at: tuple[int, Visit] | None = None  # from this index on, its segments are that visit's
    stray_of: int | None = None  # it holds that visit's samples from another place, and nobody asked for it

    def entry(self, kind: type[VisitEntry], **more: object) -> VisitEntry:
        names = {"run": self.run, "visit": self.visit.number, "station": self.visit.station}
        return kind.model_validate(names | more)

    def entries_for(self, marks: Marks) -> list[VisitEntry]:
        """Those that give these marks to a visit that has none."""
        entries = [self.entry(Marked, mark="reject")] if marks.rejected else []
        entries += [self.entry(Noted, text=marks.note)] if marks.note else []
        entries += [self.entry(LaidOut, layout=marks.layout)] if marks.layout else []
        if marks.position is not None:
            entries.append(self.entry(Placed, **marks.position._asdict(), source=marks.position_source))
        return entries


@dataclass
class Journal:
    """What its entries add up to."""

    visits: dict[tuple[str, int], JournalVisit] = field(default_factory=dict)  # by run and number
    revisions: dict[int, Reprocessed] = field(default_factory=dict)
    running: JournalVisit | None = None  # the visit that was under way at the last entry
    names: set[str] = field(default_factory=set)  # that any visit has had

    @classmethod
    def read(cls, raw_folder: Path, *, quietly: bool = False) -> Self:
        """Empty if there is none, as in the first releases."""
        journal = cls()
        for entry in read_entries(raw_folder, quietly=quietly):
            journal.add(entry)
        return journal

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Reprocessed):
            self.revisions[entry.revision] = entry
            return
        own = self.visits.setdefault(
            (entry.run, entry.visit), JournalVisit(entry.run, Visit(entry.visit, entry.station))
        )
        self.names.add(entry.name if isinstance(entry, Renamed) else entry.station)
        match entry:
            case Begun():
                own.offsets_s[0], self.running = entry.clock_offset_s, own
            case Resumed():
                # A part that recorded nothing can lie beyond this one, if the clock has gone back.
                own.offsets_s = {
                    start: each for start, each in own.offsets_s.items() if start < entry.from_index
                }
                own.offsets_s[entry.from_index], self.running = entry.clock_offset_s, own
            case Moved():
                own.offsets_s[0] = entry.clock_offset_s
                self._split(entry, own)
            case Retimed():
                own.offsets_s[max(own.offsets_s, default=0)] = entry.clock_offset_s
            case Marked(mark="end"):
                own.is_ended, self.running = True, None if self.running is own else self.running
            case Renamed():
                own.visit, own.is_marked = replace(own.visit, station=entry.name), True
            case _:
                own.marks, own.is_marked = _with_mark(own.marks, entry), True

    def visit_at(self, run: str, recorded: Visit, index: int) -> Visit:
        """The visit and the clock's offset of a segment that was recorded as `recorded`."""
        own = self.visits.get((run, recorded.number))
        if own is not None and own.moved_at is not None and index >= own.moved_at[0]:
            own = self.visits[run, own.moved_at[1].number]
        if own is None:
            return recorded
        part = max((start for start in own.offsets_s if start <= index), default=None)
        return replace(
            own.visit, clock_offset_s=recorded.clock_offset_s if part is None else own.offsets_s[part]
        )

    def _split(self, entry: Moved, own: JournalVisit) -> None:
        if (left := self.visits.get((entry.run, entry.from_visit))) is not None:
            left.moved_at, left.is_ended, own.is_ended = (entry.from_index, own.visit), True, left.is_ended
            self.running = own if self.running is left else self.running
            own.stray_of = entry.from_visit if own.visit.station == left.visit.station else None


def in_order(visits: Iterable[JournalVisit]) -> list[JournalVisit]:
    """By number. A stray one stands before its origin, so it is never taken for the latest."""
    return sorted(visits, key=lambda each: (each.stray_of or each.visit.number, each.stray_of is None))


def _with_mark(marks: Marks, entry: Marked | Noted | Placed | LaidOut) -> Marks:
    match entry:
        case Marked():
            return replace(marks, rejected=entry.mark == "reject")
        case Noted():
            return marks.noted(entry.text)
        case Placed():
            return marks.placed(
                Position(entry.latitude_deg, entry.longitude_deg, entry.elevation_m), entry.source
            )
        case LaidOut():
            return replace(marks, layout=entry.layout)


def read_entries(raw_folder: Path, *, quietly: bool = False) -> Iterator[Entry]:
    path = raw_folder / JOURNAL_NAME
    try:
        lines = path.read_bytes().splitlines()
    except (FileNotFoundError, NotADirectoryError):
        return
    except OSError as error:
        raise RhophiError(f"cannot read {path}: {error.strerror}; check its disk") from error
    for number, line in enumerate(lines, 1):
        # A power cut can leave zeros at the end, and an editor a byte-order mark at the start.
        if text := line.strip(b"\0 \t").removeprefix(b"\xef\xbb\xbf"):
            if (entry := _decode(text, path)) is not None:
                yield entry
            elif not quietly:
                logger.warning("%s, line %d is damaged, so a mark may be missing", path, number)


def append_entries(raw_folder: Path, entries: Sequence[Entry]) -> None:
    """All are on the medium when it returns, and none is if it raises OSError."""
    _append(raw_folder, b"".join(each.model_dump_json().encode() + b"\n" for each in entries))


def move_journal(source_folder: Path, raw_folder: Path) -> None:
    """Onto the end of the other. If that was cut short before, no line is added twice."""
    source, target = source_folder / JOURNAL_NAME, raw_folder / JOURNAL_NAME
    known = set(target.read_bytes().splitlines()) if target.exists() else set()
    _append(
        raw_folder, b"".join(each + b"\n" for each in source.read_bytes().splitlines() if each not in known)
    )
    source.unlink()


def _append(raw_folder: Path, lines: bytes) -> None:
    raw_folder.mkdir(exist_ok=True)
    with (raw_folder / JOURNAL_NAME).open("a+b", buffering=0) as file:
        if size := file.seek(0, os.SEEK_END):
            file.seek(size - 1)
            lines = lines if file.read(1) == b"\n" else b"\n" + lines  # a crash cut the last line
        try:
            while lines:
                lines = lines[file.write(lines) :]
            sync_file(file)
        except OSError:
            with suppress(OSError):
                file.truncate(size)
            raise
    if not size:
        sync_folder(raw_folder)
        sync_folder(raw_folder.parent)


def _decode(line: bytes, path: Path) -> Entry | None:
    try:
        if _Line.model_validate_json(line).version > JOURNAL_VERSION:
            raise RhophiError(f"{path} was written by a newer rhophi; upgrade to read it")
        return _entry_checker().validate_json(line)
    except ValidationError:
        return None


@cache
def _entry_checker() -> TypeAdapter[Entry]:
    return TypeAdapter(Annotated[Entry, Field(discriminator="mark")])
