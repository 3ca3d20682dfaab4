"""Keeping the database and the journal in step. Where both know a visit, the journal is right."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError
from sqlite_utils import Database

from rhophi.core.marks import Marks
from rhophi.core.position import Position
from rhophi.core.stream import Visit
from rhophi.formats.journal import Entry, Journal, JournalVisit, Marked, Reprocessed
from rhophi.survey.database import site_files_in


def stored_visits(db: Database) -> Iterator[JournalVisit]:
    for row in db.query("select visits.*, uuid from visits join runs on runs.id = run_id order by visits.id"):
        yield JournalVisit(row["uuid"], Visit(row["id"], row["station"]), marks_in(row))


def marks_in(row: Mapping[str, Any]) -> Marks:
    is_placed = row["latitude_deg"] is not None
    position = Position(*(row[name] for name in Position._fields)) if is_placed else None
    return Marks(
        bool(row["rejected"]),
        row["note"] or "",
        position,
        row["position_source"],
        json.loads(row["layout"] or "{}"),
    )


def lacking_entries(db: Database, journal: Journal) -> Iterator[Entry]:
    """What only the database knows: from releases that had no journal, or from `process`."""
    for own in stored_visits(db):
        if (known := journal.visits.get((own.run, own.visit.number))) is None:
            yield own.entry(Marked, mark="end")
        if known is None or not _has_all_marks(known):
            with suppress(ValidationError):  # a position that was edited by hand into an impossible one
                yield from own.entries_for(own.marks)
    for row in db.query("select * from revisions"):
        if row["id"] not in journal.revisions:
            numbers = db.execute("select distinct visit_id from reports where revision = ?", [row["id"]])
            files = site_files_in(row)
            yield Reprocessed(revision=row["id"], visits=[each for (each,) in numbers], site_files=files)


def outdated_visits(db: Database, journal: Journal) -> list[JournalVisit]:
    """Those whose last marks have not reached the database."""
    pairs = ((stored, journal.visits.get((stored.run, stored.visit.number))) for stored in stored_visits(db))
    return [
        own
        for stored, own in pairs
        if own
        and _has_all_marks(own)
        and (own.marks, own.visit.station) != (stored.marks, stored.visit.station)
    ]


def _has_all_marks(own: JournalVisit) -> bool:
    """Not so for a visit from before the journal, which was entered while its database was damaged."""
    return bool(own.offsets_s) or own.is_marked
