import pytest

from rhophi.core.station_names import following_name
from rhophi.core.stream import Visit
from rhophi.survey.station_book import StationBook


@pytest.mark.parametrize(
    ("name", "following"),
    [("1", "2"), ("L2-009", "L2-010"), ("99", "100"), ("L1 40N", "L1 41N"), ("base", "base-2")],
)
def test_names_step(name, following):
    assert following_name(name) == following


@pytest.mark.parametrize(("asked", "resumed"), [(None, "A4"), ("A1", "A4"), ("B1", "B1")])
def test_a_resumed_survey_never_reuses_a_name_unasked(asked, resumed):
    book = StationBook([Visit(1, "A1"), Visit(2, "A3"), Visit(3, "A2")], asked)
    assert book.begin() == Visit(4, resumed)


@pytest.mark.parametrize(
    ("first", "step", "next_line"), [("L1-010", 10, "L2-010"), ("7", -1, "L2-7"), ("North 5", 1, "North2-5")]
)
def test_a_new_line_starts_at_the_number_where_the_last_one_did(first, step, next_line):
    book = StationBook([], first, step)
    book.begin()
    book.next(None)
    assert book.station == following_name(first, step)
    book.next_line(None)
    assert book.station == next_line
