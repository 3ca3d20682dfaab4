"""Marks on a survey that no daemon has open."""

from contextlib import closing
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.daemon.control import ControlRequest
from rhophi.daemon.mark_requests import VISIT_MARKS, entries_of
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import Entry, Journal, append_entries, in_order
from rhophi.survey.database import DATABASE_NAME
from rhophi.survey.lock import has_writer
from rhophi.survey.raw_listing import has_raw_data
from rhophi.survey.store import Store


def mark_closed_survey(folder: Path, *requests: ControlRequest, checks: bool = True) -> list[Row]:
    """All or none, in order. Returns the rows of the visits that were marked, as they are now."""
    if refused := [each.command for each in requests if each.command not in VISIT_MARKS]:
        raise RhophiError(
            f"{refused[0]} needs a running daemon; a closed survey takes {', '.join(VISIT_MARKS)}"
        )
    if not (folder / DATABASE_NAME).is_file() and not has_raw_data(folder):
        raise RhophiError(f"there is no survey at {folder}; give the folder that holds {DATABASE_NAME}")
    if has_writer(folder):
        raise RhophiError(f"another rhophi is writing to {folder}; send the command to it, without --survey")
    with closing(Store(folder, checks=checks)) as store:
        store.enter_raw_visits()
        journal = Journal.read(folder / RAW_FOLDER)
        entries: list[Entry] = store.follow_journal(journal)
        for entry in entries:
            journal.add(entry)
        stored = set(store.visits())
        visits = {each.visit.number: each for each in journal.visits.values() if each.visit in stored}
        marked = set()
        for request in requests:
            for entry in entries_of(request, in_order(visits.values()), store.setup_of):
                journal.add(entry)
                entries.append(entry)
                marked.add(entry.visit)
        try:
            append_entries(folder / RAW_FOLDER, entries)
        except OSError as error:
            raise RhophiError(f"the mark was not saved: {error.strerror}; check the survey's disk") from error
        store.follow_journal(journal)
        if store.problem is not None:
            raise RhophiError("only the journal has the mark; free some disk space, and run rhophi rebuild")
        return [store.visit_row(visits[number].visit) for number in sorted(marked)]
