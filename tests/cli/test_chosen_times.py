"""Choosing which times of a recording are used, and the plot that shows which to choose."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi import RhophiError, open_survey, plot, process_file
from rhophi.core.site.times import TimesSettings
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.drivers.recordings.recording import Recording
from rhophi.drivers.recordings.spans import within_times
from tests.support.cards import COILS, LENGTH, RHO_XY, assert_earth, fields, write_atss
from tests.support.command import results, rhophi

DISTURBED = "2023-11-14T22:15:28/22:19:44"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Of 512 s, in whose middle half Ex is doubled."""
    samples = fields(16, coils=COILS, length=2 * LENGTH)
    samples["ex"][LENGTH // 2 : 3 * LENGTH // 2] *= 2
    return write_atss(tmp_path_factory.mktemp("disturbed"), samples)


SPANS = st.tuples(st.integers(-5, 45), st.integers(1, 30)).map(lambda span: (span[0], sum(span)))


@given(SPANS, st.lists(SPANS, max_size=3), st.integers(-3, 3))
def test_exactly_the_chosen_samples_are_kept(limits, left_out, offset_s):
    def moments(span):
        return [datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=each) for each in span]

    blocks = [Block(at, np.arange(at, at + 7.0)[None], Visit(1, "A", offset_s)) for at in range(0, 120, 7)]
    start, end = moments(limits)
    times = TimesSettings(start=start, end=end, leave_out=[moments(each) for each in left_out])
    kept = within_times(Recording("A", StreamInfo("", 3.0, 1, 0), None, lambda: iter(blocks)), times)
    assert [index for block in kept.blocks() for index in block.samples[0]] == [
        index
        for index in range(126)
        if limits[0] <= index / 3 + offset_s < limits[1]
        and not any(first <= index / 3 + offset_s < last for first, last in left_out)
    ]


@pytest.mark.parametrize(
    "times",
    [{"leave_out": [DISTURBED]}, {"end": "2023-11-14 22:15:28"}, {"start": "2023-11-14T23:19:44+01:00"}],
)
def test_the_quiet_times_give_the_earth(folder, times):
    assert_earth(process_file(folder, **times), least=4)


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ({"start": "03:00"}, "needs a date and a time"),
        ({"start": "2024-01-01", "end": "2023-01-01"}, "is not before"),
        ({"leave_out": ["2023-11-14T23:00/01:00"]}, "passes midnight"),
        ({"leave_out": ["2023-11-14T23:00"]}, "needs two times"),
        ({"start": "2024-01-01"}, "choose other times"),
    ],
)
def test_mistaken_times_are_explained(folder, times, words):
    with pytest.raises(RhophiError, match=words):
        process_file(folder, **times)


def test_reprocess_leaves_out_a_span(folder, tmp_path):
    def rho_xy(rows):
        return np.median([row["rho_a"] for row in rows if row["element"] == "zxy" and row["rho_a"]])

    options = ["--speed", "max", "--headless", "--publish", "tcp://127.0.0.1:*", "--web", "off"]
    assert rho_xy(results("replay", folder, "--out", tmp_path, *options)) != pytest.approx(RHO_XY, rel=0.01)
    rhophi("reprocess", tmp_path, "--leave-out", DISTURBED)
    assert_earth(open_survey(tmp_path).rows(), least=4)


def test_the_plot_shows_the_disturbed_time(folder):
    figure = plot("quality", folder, slices=4)
    (ratios,) = (axes.collections[0].get_array() for axes in figure.axes if "of zxy" in axes.get_title())
    by_slice = np.ma.median(ratios, axis=0)
    np.testing.assert_allclose(by_slice / by_slice[0], [1, 4, 4, 1], rtol=0.05)
