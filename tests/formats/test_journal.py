"""The journal after accidents and editors."""

import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.marks import Marks
from rhophi.core.position import Position
from rhophi.core.stream import Visit
from rhophi.formats.journal import (
    JOURNAL_NAME,
    Journal,
    JournalVisit,
    Marked,
    Noted,
    Resumed,
    Retimed,
    append_entries,
)

OWN = JournalVisit("run", Visit(3, "Øst\u2028 1"))
MARKS = Marks(True, 'fence\r\n"10 m" \u2028\x85 east', Position(-0.5, -67.25, 12.0), "typed")


def marks_in(folder):
    return Journal.read(folder).visits["run", 3].marks


def test_a_crash_at_any_byte_costs_at_most_the_line_under_way_and_none_after_it(tmp_path):
    append_entries(tmp_path, OWN.entries_for(MARKS))
    path = tmp_path / JOURNAL_NAME
    whole = path.read_bytes()
    append_entries(tmp_path, [OWN.entry(Noted, text="läter")])
    last = path.read_bytes()[len(whole) :]
    for length in range(0, len(last) - 1, 7):
        for zeros in (b"", bytes(100)):
            path.write_bytes(whole + last[:length] + zeros)
            append_entries(tmp_path, [OWN.entry(Marked, mark="accept")])
            assert marks_in(tmp_path) == Marks(False, MARKS.note, MARKS.position, "typed")


def test_a_damaged_line_is_named_and_costs_only_itself(tmp_path, caplog):
    append_entries(tmp_path, OWN.entries_for(MARKS))
    path = tmp_path / JOURNAL_NAME
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"-67.25", b"1e99").replace(b"\n", b"\r\n"))
    assert marks_in(tmp_path) == Marks(True, MARKS.note)
    assert "line 3 is damaged" in caplog.text


def test_a_correction_reaches_the_last_part_although_an_empty_one_lay_beyond_it():
    journal = Journal()
    for index in (900, 500):
        journal.add(OWN.entry(Resumed, from_index=index, clock_offset_s=1))
    journal.add(OWN.entry(Retimed, clock_offset_s=60))
    assert [journal.visit_at("run", OWN.visit, index).clock_offset_s for index in (0, 500)] == [0, 60]


def test_a_newer_journal_is_refused(tmp_path):
    (tmp_path / JOURNAL_NAME).write_text('{"version": 2, "mark": "rename"}\n')
    with pytest.raises(RhophiError, match="newer rhophi"):
        Journal.read(tmp_path)
