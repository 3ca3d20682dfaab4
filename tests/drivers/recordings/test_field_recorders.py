"""Files as field recorders write them: broadcast times, odd chunks, and a file for each track."""

import struct

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from tests.support.recordings import open_one, read_all

RATE_HZ = 48000
COUNTS = np.random.default_rng(3).integers(-30000, 30000, (4, 70001), dtype=np.int16)
NOON = "2024-05-0112:00:00"


def write(path, counts, stamp=None, code_s=0.0, kind=b"RIFF", padded=True, bext_last=False):
    def chunk(name, content, length=None):
        return name + struct.pack("<I", length or len(content)) + content + bytes(len(content) % 2 * padded)

    inputs, samples = len(counts), counts.T.astype("<i2").tobytes()
    bext = b""
    if stamp:
        bext = chunk(
            b"bext", bytes(320) + stamp.encode() + struct.pack("<Q", round(code_s * RATE_HZ)) + bytes(257)
        )
    body = b"" if bext_last else bext
    body += chunk(b"iXML", b"<BWFXML/>")
    body += chunk(b"fmt ", struct.pack("<HHIIHH", 1, inputs, RATE_HZ, 2 * inputs * RATE_HZ, 2 * inputs, 16))
    body += chunk(b"data", samples, None if kind == b"RIFF" else 2**32 - 1) + bext * bext_last
    if kind != b"RIFF":
        body = chunk(b"ds64", struct.pack("<QQQI", len(body) + 40, len(samples), counts.shape[1], 0)) + body
    path.write_bytes(chunk(kind, b"WAVE" + body, None if kind == b"RIFF" else 2**32 - 1))
    return path


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize("kind", [b"RIFF", b"RF64", b"BW64"])
def test_chunks_of_odd_length(tmp_path, caplog, kind, padded):
    recording = open_one(write(tmp_path / "a.wav", COUNTS, NOON, kind=kind, padded=padded))
    np.testing.assert_array_equal(read_all(recording)[1], COUNTS / 32768)
    assert recording.info.time_text(0) == "2024-05-01T12:00:00.000Z"
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("bext_last", [False, True])
@pytest.mark.parametrize(
    ("stamp", "code_s", "start"),
    [
        (NOON, 43200.25, "2024-05-01T12:00:00.250Z"),
        (NOON, 43194, "2024-05-01T11:59:54.000Z"),
        (NOON, 3600, "2024-05-01T12:00:00.000Z"),
        ("2024:05:0112-00-00", 0, "2024-05-01T12:00:00.000Z"),
        ("2024-05-0100:00:01", 86399.5, "2024-04-30T23:59:59.500Z"),
    ],
)
def test_broadcast_time(tmp_path, stamp, code_s, start, bext_last):
    path = write(tmp_path / "a.wav", COUNTS[:, :9], stamp, code_s, bext_last=bext_last)
    assert open_one(path).info.time_text(0) == start
    assert open_one(path, start_time="2020-01-01T00:00:00Z").info.time_text(0).startswith("2020")


def test_a_clock_that_was_not_set_leaves_the_files_own_time(tmp_path):
    path = write(tmp_path / "a.wav", COUNTS[:, :9], "0000-00-0000:00:00")
    assert open_one(path).info.time_ns(9) == path.stat().st_mtime_ns


@pytest.mark.parametrize(
    ("take", "stamp", "widths"),
    [
        ("ZOOM0001", None, {"ZOOM0001_Tr1": 1, "ZOOM0001_Tr2": 1, "ZOOM0001_Tr10": 1}),
        ("ZOOM0001-0001", NOON, {"ZOOM0001_Tr12-0001": 2, "ZOOM0001_Tr3-0001": 1}),
        ("240501_001", NOON, {"240501_001_Tr1_2": 2, "240501_001_Tr3_4": 2}),
        ("TASCAM_0007", NOON, {"TASCAM_0007S12": 2, "TASCAM_0007S34": 2}),
        ("T01", NOON, {"T01_1": 1, "T01_2": 1}),
        ("take", None, {"take.L": 1, "take.R": 1}),
    ],
)
def test_tracks_lie_side_by_side_in_the_order_of_their_numbers(tmp_path, take, stamp, widths):
    parts = np.split(COUNTS, np.cumsum(list(widths.values())))
    paths = [write(tmp_path / f"{name}.WAV", part, stamp) for name, part in zip(widths, parts, strict=False)]
    recording = open_one(*reversed(paths))
    assert recording.name == take
    np.testing.assert_array_equal(read_all(recording)[1], COUNTS[: sum(widths.values())] / 32768)


@pytest.mark.parametrize(
    ("names", "width", "stamps", "second_length"),
    [
        (("line_ch1", "line_ch2"), 2, (None, None), 9),
        (("line_1", "line_2"), 2, (NOON, NOON), 9),
        (("line_1", "line_2"), 1, (None, None), 9),
        (("a_Tr1", "b_Tr2"), 1, (NOON, NOON), 9),
        (("a_Tr1", "a_Tr2"), 1, (NOON, "2024-05-0112:30:00"), 9),
        (("a_Tr1", "a_Tr2"), 1, (None, None), 8),
    ],
)
def test_files_that_may_not_be_simultaneous_stay_apart(tmp_path, names, width, stamps, second_length):
    files = zip(names, stamps, (9, second_length), strict=True)
    paths = [write(tmp_path / f"{name}.wav", COUNTS[:width, :count], stamp) for name, stamp, count in files]
    assert tuple(each.name for each in open_recordings(paths, SourceSettings())) == names


def test_the_mix_is_left_out_and_a_short_track_ends_the_take(tmp_path, caplog):
    tracks = {"TrLR": COUNTS[2:], "Tr1": COUNTS[:1], "Tr2": COUNTS[1:2, :66000]}
    paths = [write(tmp_path / f"a_{label}.wav", counts, NOON) for label, counts in tracks.items()]
    np.testing.assert_array_equal(read_all(open_one(*paths))[1], COUNTS[:2, :66000] / 32768)
    assert "a_TrLR.wav is left out" in caplog.text
    assert "a_Tr2.wav ends before" in caplog.text
    with pytest.raises(RhophiError, match="given twice"):
        open_one(*paths, paths[1])
