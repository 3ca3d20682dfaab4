"""miniSEED and MTH5, written by the libraries that define them."""

import subprocess
import sys

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.outside import shared_data
from tests.support.recordings import open_one, read_all

COUNTS = np.random.default_rng(2).integers(-(2**20), 2**20, (2, 300_000), dtype=np.int32)


def write_miniseed(path, spans):
    obspy = pytest.importorskip("obspy")
    traces = []
    for row, channel, start, end in spans:
        stats = {
            "station": "S1",
            "channel": channel,
            "sampling_rate": 8,
            "starttime": obspy.UTCDateTime(1e9 + start / 8),
        }
        traces.append(obspy.Trace(COUNTS[row, start:end], stats))
    obspy.Stream(traces).write(str(path), format="MSEED", reclen=512)
    return path


def test_published_miniseed():
    pytest.importorskip("obspy")
    recording = open_one(*shared_data("mt/formats/adelaide_bp02").glob("*.mseed.xz"))
    info = recording.info
    assert (recording.name, info.input_names, info.sample_rate_hz) == ("BP02", ("ex", "ey", "hx", "hy"), 10)
    assert (info.time_text(0), read_all(recording)[1].shape) == ("2013-05-13T02:17:18.000Z", (4, 97020))


def test_miniseed_with_two_channels_and_a_gap(tmp_path):
    spans = [(0, "MQN", 0, 1000), (0, "MQN", 1500, 300_000), (1, "MFE", 10, 290_000)]
    recording = open_one(write_miniseed(tmp_path / "day", spans))
    indexes, samples = read_all(recording)
    assert (recording.info.input_names, recording.info.field_units) == (("ex", "hy"), False)
    np.testing.assert_array_equal(indexes + 10, [*range(10, 1000), *range(1500, 290_000)])
    np.testing.assert_array_equal(samples, COUNTS[:, indexes + 10])


@pytest.mark.parametrize("size", [5000, 5120 + 256])
def test_cut_miniseed_gives_what_it_holds(tmp_path, caplog, size):
    path = write_miniseed(tmp_path / "a.mseed", [(0, "MQN", 0, 5000)])
    path.write_bytes(path.read_bytes()[:size])
    indexes, samples = read_all(open_one(path))
    assert len(indexes) > 800
    np.testing.assert_array_equal(samples[0], COUNTS[0, : len(indexes)])
    assert "cut short" in caplog.text


def test_mth5_holds_the_series_that_it_was_made_from(tmp_path):
    pytest.importorskip("mth5")
    make = (
        "import pathlib, sys; from mth5.data.make_mth5_from_asc import create_test1_h5;"
        "create_test1_h5(target_folder=pathlib.Path(sys.argv[1]), file_version='0.2.0')"
    )
    subprocess.run([sys.executable, "-c", make, tmp_path], check=True, capture_output=True)
    recording = open_one(tmp_path / "test1.h5")
    info = recording.info
    assert (recording.name, info.input_names, info.field_units) == (
        "test1",
        ("ex", "ey", "hx", "hy", "hz"),
        True,
    )
    source = np.loadtxt(shared_data("mt/synthetic/test1.asc.xz")).T
    np.testing.assert_array_equal(np.abs(read_all(recording)[1]), np.abs(source[[3, 4, 0, 1, 2]]))


@pytest.mark.parametrize(
    ("module", "extra", "content"),
    [("h5py", "mth5", b"\x89HDF\r\n\x1a\n"), ("obspy", "miniseed", b"000001D S1     MQNXX\x07\xd1")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, module, extra, content):
    monkeypatch.setitem(sys.modules, module, None)
    (tmp_path / "data").write_bytes(content)
    with pytest.raises(RhophiError, match=rf'pip install "rhophi\[{extra}\]"'):
        open_one(tmp_path / "data")
