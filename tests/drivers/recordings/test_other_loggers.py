"""Loggers that are read through mt-io, and formats that are only named."""

import importlib.util
import lzma
import shutil
import struct
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.outside import shared_data
from tests.support.recordings import open_one, read_all

needs_mt_io = pytest.mark.skipif(importlib.util.find_spec("mt_io") is None, reason="needs mt-io")
COUNTS = np.random.default_rng(4).integers(-(2**22), 2**22, (5, 72_000))
START = datetime(2021, 6, 24, 3, 53, 42, tzinfo=UTC)
ORANGE_BOX = "mt/formats/orange_box/HFM0-001.BIN.xz"


def as_24_bits(counts, order):
    return b"".join(int(each).to_bytes(3, order, signed=True) for each in counts.T.ravel())


@needs_mt_io
def test_a_published_orange_box_file(capfd):
    recording = open_one(path := shared_data(ORANGE_BOX))
    assert (recording.info.time_text(0), recording.sample_count) == ("2009-06-16T04:28:06.000Z", 36000)
    assert recording.info.input_units == ("V", "V", "nT", "nT", "nT")
    record = lzma.decompress(path.read_bytes())[40:61]
    ex, ey, hx, hy, hz = (int.from_bytes(record[at : at + 3]) / 2**23 - 1 for at in (17, 14, 0, 6, 3))
    assert read_all(recording)[1][:, 0] == pytest.approx(
        [-0.1 * ex, -0.1 * ey, 7e4 * hx, -7e4 * hy, 7e4 * hz]
    )
    assert capfd.readouterr() == ("", "")


@needs_mt_io
def test_an_orange_boxs_hours_follow_one_another_though_their_times_are_rounded(tmp_path):
    content = lzma.decompress(shared_data(ORANGE_BOX).read_bytes())
    for number, time in enumerate((b"04:28:06", b"05:28:05", b"06:28:06", b"09:00:00")):
        (tmp_path / f"{number}.BIN").write_bytes(content.replace(b"04:28:06", time))
    indexes, _ = read_all(open_one(*tmp_path.iterdir()))
    assert np.flatnonzero(np.diff(indexes) > 1).tolist() == [3 * 36000 - 1]


def write_lemi423(path, rate_hz, kept, altitude="%Alt 119.9,m 12 2"):
    lines = [
        "%LEMI423 #0036",
        "%FIRMWARE Ver.2.1",
        "%MADE in UKRAINE",
        " ",
        "%Date 2021/06/24",
        "%Time 03:53:42",
    ]
    lines += ["%Ubat 13V", "%Current 99mA", "%Free 9MB", "%Lat 2945.0,S", "%Lon 13930.0,E", altitude, " "]
    lines += [f"%K{key} = {gain}e-06" for gain, key in enumerate(("mx", "my", "mz", "e1", "e2"), 1)]
    records = (
        struct.pack("<IH5i4x", int(START.timestamp()) + index // rate_hz, index % rate_hz, *COUNTS[:, index])
        for index in kept
    )
    path.write_bytes(("\r\n".join(lines) + "\r\n").encode().ljust(1024) + b"".join(records))
    return path


@needs_mt_io
@pytest.mark.parametrize("rate_hz", [250, 1000, 4000])
def test_lemi423_at_any_rate_with_a_gap(tmp_path, rate_hz):
    kept = np.r_[rate_hz // 2 : 30_000, 31_000:72_000]
    recording = open_one(write_lemi423(tmp_path / "1.B423", rate_hz, kept))
    assert (recording.info.sample_rate_hz, recording.info.time_text(0)) == (
        rate_hz,
        "2021-06-24T03:53:42.500Z",
    )
    assert recording.facts.position == (-29.75, 139.5, 119.9)
    indexes, samples = read_all(recording)
    np.testing.assert_array_equal(indexes, kept - kept[0])
    gains = np.array([4e-12, 5e-12, 1e-6, 2e-6, 3e-6])[:, None]
    np.testing.assert_allclose(samples, COUNTS[[3, 4, 0, 1, 2]][:, kept] * gains)


@needs_mt_io
def test_lemi423_in_the_mountains(tmp_path):
    path = write_lemi423(tmp_path / "1.B423", 250, range(600), altitude="%Alt1060.0,m 12 2")
    assert open_one(path).facts.position[:2] == (-29.75, 139.5)


@needs_mt_io
def test_mtu5a_bursts_with_a_published_table(tmp_path, caplog):
    seconds = [0, 1, 300, 301, *range(600, 626)]
    with (tmp_path / "1690C16C.TS3").open("wb") as file:
        for number, second in enumerate(seconds):
            time = START + timedelta(seconds=second)
            tag = bytes([time.second, time.minute, time.hour, time.day, time.month, 21, 4, 20])
            file.write(tag + struct.pack("<HHBB4xH12x", 1690, 2400, 5, 32, 2400))
            file.write(as_24_bits(COUNTS[:, 2400 * number : 2400 * (number + 1)], "little"))
        file.truncate(file.tell() - 100)
    with pytest.raises(RhophiError, match=r"needs the gains in 1690C16C\.TBL"):
        open_one(tmp_path / "1690C16C.TS3")
    shutil.copy(shared_data("mt/formats/phoenix_mtu5a/1690C16C.TBL"), tmp_path)
    recording = open_one(*tmp_path.iterdir())
    assert (recording.name, recording.info.time_text(0)) == ("10441W10", "2021-06-24T03:53:42.000Z")
    assert recording.facts.position == pytest.approx((41 + 0.388 / 60, 104 + 0.536 / 60, 1304))
    sensors = [(each.dipole_m, each.azimuth_deg, each.coil_serial) for each in recording.info.input_sensors]
    assert sensors == [(100, 0, None), (100, 90, None), (None, 0, 1693), (None, 90, 1694), (None, None, 1695)]
    indexes, samples = read_all(recording)
    assert indexes[::2400].tolist() == [2400 * each for each in seconds[:-1]]
    gains = 6.4 / 2**23 * np.array([1 / 40] * 2 + [1000 / 12 / 0.233] * 3)[:, None]
    np.testing.assert_allclose(samples, COUNTS[:, :-2400] * gains)
    assert "cut short" in caplog.text


NIMS_HEADER = (
    '>>>>>>>>>>\rSITE NAME: A\r"TS300b"  <-- 2CHAR EXPERIMENT CODE + 3 CHAR SITE CODE + RUN LETTER\r'
    "1105-3; 1305-3  <-- SYSTEM BOX I.D.; MAG HEAD ID\r106  5 <-- N-S Ex WIRE LENGTH (m); HEADING\r"
    "109  95 <-- E-W Ey WIRE LENGTH (m); HEADING\rCOMMENTS: none\r"
)


def write_nims(path, block_count=200):
    """A block each second, with one character of a GPS sentence that begins two blocks after a lock."""
    sentence = b"$GPRMC,035352,A,3443.5000,N,11545.0000,W,000.0,000.0,240621,013.1,E*"
    sentence += b"$GPGGA,035352,3443.5000,N,11545.0000,W,1,04,2.6,937.2,M,-28.1,M,*"
    characters = (b"\xd9" * 12 + sentence).ljust(block_count, b"\xd9")
    with path.open("wb") as file:
        file.write(NIMS_HEADER.encode())
        for block in range(block_count):
            own = COUNTS[:, 8 * block : 8 * block + 8]
            file.write(bytes([1, 131, block != 10, characters[block], block % 256]) + bytes(4))
            file.write(as_24_bits(own[:3], "big") + b"\0" + as_24_bits(own[3:], "big") + b"\0")
    return path


@needs_mt_io
def test_nims(tmp_path):
    recording = open_one(write_nims(tmp_path / "DATA.BIN"))
    assert (recording.name, recording.info.time_text(0)) == ("TS300", "2021-06-24T03:53:42.000Z")
    assert recording.facts.position == pytest.approx((34.725, -115.75, 937.2))
    assert (recording.facts.declination_deg, recording.info.input_sensors[1].azimuth_deg) == (13.1, 95)
    np.testing.assert_array_equal(read_all(recording)[1], np.r_[-COUNTS[3:, :1600], COUNTS[:3, :1600]])
    ex, hx = (recording.facts.chains[name] for name in ("ex", "hx"))
    gains = [abs(each.response.at(np.array(0.01))) / each.scale for each in (ex, hx)]
    assert gains == pytest.approx([409.6 * 106, 100], rel=1e-4)
    assert (ex.delay_s, hx.delay_s) == (0.1525, 0.2455)


@needs_mt_io
def test_nims_without_a_gps_time_is_refused(tmp_path):
    with pytest.raises(RhophiError, match=r"mt-io cannot read .* as a recording of a NIMS"):
        open_one(write_nims(tmp_path / "DATA.BIN", block_count=11))


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mt_io.nims", None)
    with pytest.raises(RhophiError, match=r'a recording of a NIMS, needs mt_io.*"rhophi\[loggers\]"'):
        open_one(write_nims(tmp_path / "DATA.BIN"))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("formats/phoenix_mtu5a/1690C16C.TBL", "give its .TS2 to .TS5"),
        ("formats/adelaide_bp02/BP02_130513023000.BX", "Earth Data Logger"),
        ("formats/adelaide_bp02/BP02.edi", "finished result"),
        ("transfer_functions/tf_avg.avg", "finished result"),
        ("calibration/53495_64F0A5EE.scal", "a calibration"),
        ("doliani/d05l1_ts1.mt1.xz", "EMI MT-1"),
        ("../vlf/tables/vlf_em_example_data.xlsx", "a workbook"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(file, message):
    with pytest.raises(RhophiError, match=message):
        open_one(shared_data(f"mt/{file}"), sample_rate_hz=1)
