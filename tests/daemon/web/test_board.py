"""What the server hands to browsers."""

import itertools

import pytest

from rhophi.core.flags import MEANINGS, Flag
from rhophi.daemon.web.board import Board
from tests.support.page import impedance, report, status

KEY = "carriers NAA 24000 zxy"


def test_every_flag_has_advice():
    assert set(MEANINGS) == set(Flag), "give the new flag its line in rhophi/core/flags.py"
    assert all(each.title and each.cause and each.cure for each in MEANINGS.values())


@pytest.mark.parametrize("second_station", ["A", "B"])
def test_no_order_of_messages_puts_a_reading_under_another_visit(second_station):
    messages = [
        ("impedance", impedance("A", 1, value=1 + 1j)),
        ("status", status(second_station, 2)),
        ("impedance", impedance(second_station, 2, value=2 + 2j)),
    ]
    for order in itertools.permutations(messages):
        board = Board()
        board.take("status", status("A", 1))
        for message in order:
            board.take(*message)
            state = board.state([], KEY)
            rows = [row for part in state["parts"] for row in part["rows"]] + state["history"]["points"]
            assert {row["re"] for row in rows} <= {state["status"]["visit"]}
        assert len(rows) == 2


def test_a_station_that_was_stopped_at_once_does_not_inherit_a_reading():
    board = Board()
    board.take("impedance", impedance("A", 1))
    board.take("status", status("A", None))
    assert len(board.state([], KEY)["parts"]) == 1
    board.take("status", status("B", None))
    assert board.state([], KEY)["parts"] == []


def test_only_what_has_changed_is_sent_again():
    board = Board()
    board.take("status", status("A", 1))
    board.take("spectra", report("A", 1, rows=[{"frequency_hz": 1}]))
    board.take("impedance", impedance("A", 1))
    stamps = [part["stamp"] for part in board.state([], KEY)["parts"]]
    board.take("impedance", impedance("A", 1, 2))
    assert [part.get("topic") for part in board.state(stamps, KEY)["parts"]] == [None, "impedance"]


def test_the_history_of_a_long_visit_stays_small_and_spans_it():
    board = Board()
    board.take("status", status("A", 1, at_s=100.5, measured_s=0.5))
    for step in range(1, 5001):
        board.take("impedance", impedance("A", 1, 100 + step / 2))
    elapsed_s = [point["elapsed_s"] for point in board.state([], KEY)["history"]["points"]]
    assert (elapsed_s[0], elapsed_s[-1]) == (0.5, 2500)
    assert len(elapsed_s) < 120
    assert all(later - earlier <= 0.5 + 0.1 * later for earlier, later in itertools.pairwise(elapsed_s))
