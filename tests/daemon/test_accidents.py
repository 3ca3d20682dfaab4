"""A slice of `benchmarks/accidents.py`."""

import pytest

pytest.importorskip("pty", reason="needs a pseudo-terminal")

from tests.support.accidents import play_day


def test_a_day_of_accidents_loses_no_visit_and_no_mark(tmp_path):
    accidents = ["paused terminal", "full disk", "power cut", "lost database"]
    # A busy machine delays the samples themselves, so the second is left to the benchmark.
    outcome = play_day(tmp_path, 3, accidents, max_loss_s=5.0)
    assert outcome.faults == []
    assert min(outcome.visits, outcome.marks) >= 4
    assert outcome.rebuilds
