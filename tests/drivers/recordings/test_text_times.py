"""A text recording's column of times, against the stated rate."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.recordings import open_one, read_all

ROWS = np.arange(2000)
START = datetime(2024, 5, 1, 23, 59, tzinfo=UTC)


def clock(pattern):
    return lambda seconds: f"{START + timedelta(seconds=float(seconds)):{pattern}}"


def write(folder, header, times, show=str):
    rows = "".join(f"{show(time)},{row % 7}.5,{row % 5}.5\n" for row, time in enumerate(times))
    (folder / "a.csv").write_text(f"{header},ex,hy\n" * bool(header) + rows)
    return folder / "a.csv"


@pytest.mark.parametrize("stated_hz", [None, 1, 0.25])
@pytest.mark.parametrize(
    ("header", "step", "show", "start"),
    [
        ("time_s", 4, str, "1970-01-01T00:00"),
        ("Time (ms)", 4000, str, "1970-01-01T00:00"),
        ("seconds", 4, str, "1970-01-01T00:00"),
        ("when", 4, clock("%Y-%m-%dT%H:%M:%SZ"), "2024-05-01T23:59"),
        ("date,time", 4, clock("%Y-%m-%d,%H:%M:%S"), "2024-05-01T23:59"),
        ("when", 4, clock("%d/%m/%Y %I:%M:%S %p"), "1970-01-01T00:00"),
    ],
)
def test_times_with_a_unit_give_the_rate_and_the_gaps(tmp_path, caplog, header, step, show, start, stated_hz):
    kept = np.delete(ROWS, [100, *range(500, 530)])
    recording = open_one(write(tmp_path, header, kept * step, show), sample_rate_hz=stated_hz)
    assert recording.info.sample_rate_hz == 0.25
    assert recording.info.time_text(0).startswith(start)
    assert ("steps by 4 s, but the site file says 1 Hz" in caplog.text) == (stated_hz == 1)
    np.testing.assert_array_equal(read_all(recording)[0], kept)
    assert "of 31 samples" in caplog.text


@pytest.mark.parametrize("header", ["time", "t", ""])
def test_times_without_a_unit_only_warn(tmp_path, caplog, header):
    assert open_one(write(tmp_path, header, ROWS * 4), sample_rate_hz=1).info.sample_rate_hz == 1
    assert "steps by 4, but the site file says 1 Hz" in caplog.text
    with pytest.raises(RhophiError, match="does not state its sample rate"):
        open_one(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("header", "rate_hz", "times", "show"),
    [
        *(("time_s", hz, ROWS / hz, "{:.3f}".format) for hz in (150, 256, 400, 800, 950, 1024, 4096)),
        ("time_s", 8, 99_800 + ROWS / 8, "{:g}".format),
        ("time", 100, ROWS * 10, str),
        ("", 8, ROWS, str),
        ("temp", 8, ROWS * 3, str),
        ("when", 8, ROWS / 8, clock("%H:%M:%S")),
        ("time_s", 10, ROWS / 10 + np.random.default_rng(0).exponential(0.02, len(ROWS)), str),
    ],
)
def test_rounded_or_late_times_change_nothing(tmp_path, caplog, header, rate_hz, times, show):
    recording = open_one(write(tmp_path, header, times, show), sample_rate_hz=rate_hz)
    np.testing.assert_array_equal(read_all(recording)[0], ROWS)
    assert (recording.info.sample_rate_hz, caplog.text) == (rate_hz, "")


def test_times_that_start_again_or_run_backwards(tmp_path):
    indexes, _ = read_all(open_one(write(tmp_path, "time_s", ROWS % 1500)))
    np.testing.assert_array_equal(indexes, ROWS + (ROWS >= 1500))
    with pytest.raises(RhophiError, match="run backwards"):
        open_one(write(tmp_path, "time_s", ROWS[::-1]), sample_rate_hz=1)


def test_rows_of_units_and_totals_are_no_samples(tmp_path):
    path = write(tmp_path, "time", ROWS, clock("%Y/%m/%d %H:%M:%S"))
    path.write_text(path.read_text().replace("hy\n", "hy\n,-,-\n") + "Total,7000.5,5000.5\n")
    recording = open_one(path)
    indexes, _ = read_all(recording)
    assert (len(indexes), recording.info.time_text(int(indexes[0]))) == (2000, "2024-05-01T23:59:00.000Z")
    path = write(tmp_path, "time_s", ROWS * 4)
    path.write_text(path.read_text().replace("hy\n", "hy\ns,mV/km,nT\n"))
    assert open_one(path).info.sample_rate_hz == 0.25


def test_times_that_are_not_understood_are_named(tmp_path, caplog):
    open_one(write(tmp_path, "time_s", ROWS * 4, "{} s".format), sample_rate_hz=1)
    assert "the column time_s of" in caplog.text
