import pytest

from rhophi.core.stream import Visit
from rhophi.daemon.stations import StationBook, following_name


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
