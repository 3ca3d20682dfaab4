import gzip
import lzma
from datetime import datetime

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.outside import shared_data
from tests.support.recordings import open_one, read_all

TRUTH = np.random.default_rng(1).normal(0, 500, (300, 2)).round(4)
ROWS = [f"{ex:.4f},{hy:.4f}" for ex, hy in TRUTH]
CLEAN = "ex,hy\n" + "\n".join(ROWS) + "\n"


def save(tmp_path, content, name="site7.csv"):
    path = tmp_path / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return open_one(path, sample_rate_hz=4)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace("\n", "\r").encode("utf-8-sig"),
        ("Sjö 7\n\n" + CLEAN.upper()).encode("cp1252"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "  ").replace(".", ",").replace("ex  hy", "# Ex (mV/km)  By (nT)"),
        CLEAN.replace("\n", ",\n\n") + ",,\n",
        CLEAN.replace(ROWS[100], "# a remark\n" + ROWS[100]),
        CLEAN.encode() + bytes(5000),
        gzip.compress(CLEAN.encode(), mtime=0),
        lzma.compress(CLEAN.encode("utf-16")),
    ],
    ids=range(12),
)
def test_ways_of_saving_one_recording(tmp_path, content, caplog):
    recording = save(tmp_path, content)
    indexes, samples = read_all(recording)
    assert (recording.name, recording.info.input_names) == ("site7", ("ex", "hy"))
    np.testing.assert_array_equal(indexes, np.arange(300))
    np.testing.assert_array_equal(samples, TRUTH.T)
    assert not caplog.text


def test_a_file_of_many_chunks_loses_no_row(tmp_path):
    text = "".join(f"{n} {-n}\r\n" for n in range(200_000))
    recording = save(tmp_path, text)
    assert len(list(recording.blocks())) > 2
    indexes, samples = read_all(recording)
    np.testing.assert_array_equal(samples, [np.arange(200_000), -indexes])


def test_a_column_of_dates_keeps_its_place(tmp_path):
    recording = save(tmp_path, "time,ex,hy\n" + "".join(f"2024-05-01 10:00:00.5,{row}\n" for row in ROWS))
    assert recording.info.input_names == ("time", "ex", "hy")
    np.testing.assert_array_equal(read_all(recording)[1][1:], TRUTH.T)


def test_a_column_in_other_units_is_not_taken_for_a_channel(tmp_path):
    assert save(tmp_path, CLEAN.replace("ex,", "Ex (V/m),")).info.input_names == ("ex_v_m", "hy")


def test_missing_values_are_gaps(tmp_path, caplog):
    rows = list(ROWS)
    rows[0], rows[40], rows[41], rows[200], rows[250] = "NaN,1.0", "#DIV/0!,1.0", "1.0,", ",", "inf,#N/A"
    indexes, samples = read_all(save(tmp_path, "ex,hy\n" + "\n".join(rows) + "\n"))
    assert set(range(300)) - set(indexes) == {0, 40, 41, 200, 250}
    np.testing.assert_array_equal(samples, TRUTH[indexes].T)
    assert "in 5 of its rows" in caplog.text


@pytest.mark.parametrize("lost", range(2, len(ROWS[-1]) + 1))
def test_a_cut_row_is_dropped(tmp_path, caplog, lost):
    np.testing.assert_array_equal(read_all(save(tmp_path, CLEAN[:-lost]))[1], TRUTH[:-1].T)
    assert "cut short" in caplog.text


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_a_cut_archive_gives_what_it_holds(tmp_path, caplog, compress):
    packed = compress(CLEAN.encode())
    indexes, samples = read_all(save(tmp_path, packed[: len(packed) * 3 // 4]))
    assert len(indexes) > 150
    np.testing.assert_array_equal(samples, TRUTH[: len(indexes)].T)
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(ROWS[150], "1.0,2.O"), "line 152: '2.O' is not a number"),
        (CLEAN.replace(ROWS[150], "1.0,2.0,3.0"), "line 152 has 3 values"),
        (CLEAN.replace(".", ","), "semicolons"),
        (CLEAN.replace("\n", ",\n").replace("hy,", "hy,hz"), "column 3 is empty"),
        (CLEAN.replace("ex,hy", "by,hy"), "more than one column for hy"),
        ("some words\n", "not a recording"),
        (bytes(range(256)), "not a recording"),
    ],
    ids=range(7),
)
def test_bad_files_are_explained(tmp_path, content, message):
    with pytest.raises(RhophiError, match=message):
        read_all(save(tmp_path, content))


def test_rate_and_start_come_from_the_site_file(tmp_path):
    (tmp_path / "a.txt").write_text(CLEAN)
    with pytest.raises(RhophiError, match=r"add sample_rate_hz to \[source\]"):
        open_one(tmp_path / "a.txt")
    info = open_one(
        tmp_path / "a.txt", sample_rate_hz=2, start_time=datetime.fromisoformat("2020-01-02")
    ).info
    assert info.time_text(3) == "2020-01-02T00:00:01.500Z"


@pytest.mark.parametrize(
    ("name", "names", "count", "first_row"),
    [
        ("synthetic/test1.asc.xz", (), 40000, [-479, -1047, 89, -345, -1084]),
        ("doliani/counts.csv.xz", ("hx", "hy", "hz", "ex", "ey"), 73728, [-130, -688, 1162, -96, -223]),
        (
            "stuart_shelf/ST61_1hz.csv.xz",
            ("hx", "hy", "hz", "ex", "ey"),
            241379,
            [16440.397, 242.279, -36966.617, 647.581, 616.841],
        ),
    ],
)
def test_published_recordings(name, names, count, first_row):
    recording = open_one(shared_data(f"mt/{name}"), sample_rate_hz=1)
    _, samples = read_all(recording)
    assert (recording.info.input_names, samples.shape, list(samples[:, 0])) == (names, (5, count), first_row)
