import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.stream import SensorFacts
from rhophi.drivers.recordings.pieces import Piece, join_pieces
from tests.support.recordings import read_all

SIGNS = {"ex": 1, "hy": -1}


def piece(channel, start, count, chunk=7, **others):
    """At 10 Hz, with each sample's own time as its value."""
    values = SIGNS[channel] * (start + np.arange(count, dtype=float))
    chunks = [(at, values[at : at + chunk]) for at in range(0, count, chunk)]
    keys = {"station": "A", "unit": "mV"} | others
    return Piece(
        file_name=f"{channel}{start}",
        channel=channel,
        sample_rate_hz=10.0,
        start_ns=round(start * 1e8),
        sample_count=count,
        chunks=lambda: iter(chunks),
        **keys,
    )


SPANS = st.lists(
    st.tuples(st.integers(0, 150), st.integers(1, 60)), min_size=1, max_size=5, unique_by=lambda span: span[0]
)


@given(SPANS, SPANS, st.integers(1, 40))
def test_exactly_the_times_that_all_channels_cover(ex_spans, hy_spans, chunk):
    ex_times, hy_times = (
        {start + n for start, count in spans for n in range(count)} for spans in (ex_spans, hy_spans)
    )
    pieces = [piece("hy", *span) for span in hy_spans] + [piece("ex", *span, chunk) for span in ex_spans]
    (recording,) = join_pieces(pieces)
    common = np.array(sorted(ex_times & hy_times))
    if not len(common):
        with pytest.raises(RhophiError, match="no time that all of ex, hy cover"):
            read_all(recording)
        return
    indexes, samples = read_all(recording)
    np.testing.assert_array_equal(samples, [common, -common])
    assert [recording.info.time_ns(index) for index in indexes] == list(common * 10**8)


def test_channels_sampled_at_different_moments_are_refused():
    with pytest.raises(RhophiError, match=r"0\.30 of a sample apart"):
        join_pieces([piece("ex", 0, 50), piece("hy", 2.3, 50)])


def test_one_channel_given_twice_is_refused():
    with pytest.raises(RhophiError, match="both hold ex"):
        join_pieces([piece("ex", 0, 50), piece("ex", 0, 50)])


def test_a_logger_that_moved_gives_two_stations():
    positions = [Position(60.0, 10.0), Position(60.00005, 10.0001), Position(60.0005, 10.0)]
    recordings = join_pieces(piece("ex", 100 * n, 50, position=at) for n, at in enumerate(positions))
    assert [(each.name, each.sample_count) for each in recordings] == [("A-1", 100), ("A-2", 50)]


def test_a_sensor_s_facts_are_handed_on_and_a_turn_between_files_is_pointed_out(caplog):
    south, east = SensorFacts(azimuth_deg=-180), SensorFacts(azimuth_deg=90)
    (recording,) = join_pieces(
        [piece("ex", 0, 50, sensor=south), piece("ex", 50, 50, sensor=east), piece("hy", 0, 100, sensor=east)]
    )
    assert recording.info.input_sensors == (south, east)
    (warning,) = (record.getMessage() for record in caplog.records if record.levelname == "WARNING")
    assert ": ex changes its azimuth" in warning
