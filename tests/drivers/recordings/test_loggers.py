"""Loggers' own files, against the values published with them and against mt-io."""

import shutil
import struct

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.formats.lemi424 import parse_lemi424_line
from tests.support.outside import shared_data
from tests.support.recordings import open_one, read_all

ATS = "metronix/084_V01_C02_R001_THx_BL_2S.ats"
NATIVE = "phoenix_mtu5c/10128_60877DFD_0_00000003.bin"
CONTINUOUS = "phoenix_mtu5c/10128_608783F4_0_00000001.td_150"
SEGMENTED = "phoenix_mtu5c/10128_608783F4_0_00000001.td_24k"
Z3D = "zonge_zen/ms02_20160726_230536_1024_EX.Z3D"
LEMI = "lemi424/202010010000.TXT"


def files(pattern):
    folder, _, name = pattern.partition("/")
    return sorted(shared_data(f"mt/formats/{folder}").glob(name))


def edited(tmp_path, name, edit):
    (source,) = files(name)
    (tmp_path / source.name).write_bytes(edit(source.read_bytes()))
    return tmp_path / source.name


def tone(samples, rate_hz):
    """The complex amplitude at 20 Hz."""
    window = np.hanning(samples.shape[1])
    return 2 * samples @ (window * np.exp(-2j * np.pi * 20 * np.arange(len(window)) / rate_hz)) / window.sum()


def test_ats_and_atss_hold_the_same_recording():
    ats, atss = open_one(*files("metronix/*.ats")), open_one(*files("metronix/084_ADU*"))
    for recording in (ats, atss):
        info = recording.info
        assert (info.input_names, info.sample_rate_hz, info.field_units) == (("ex", "hx"), 0.5, False)
        assert info.time_text(0) == "2009-08-20T13:22:25.000Z"
    samples = read_all(ats)[1]
    assert (samples.shape, atss.name) == ((2, 31716), "Sarıçam")  # noqa: RUF001
    np.testing.assert_allclose(samples[:, 0], [-328.9141, -14.86906], rtol=1e-6)
    np.testing.assert_allclose(samples, read_all(atss)[1], rtol=1e-12)


def test_an_atss_file_needs_its_description(tmp_path):
    with pytest.raises(RhophiError, match=r"TEx_2s\.json"):
        open_one(edited(tmp_path, "metronix/*TEx*.atss", bytes))


@pytest.mark.parametrize(
    ("suffix", "count", "start"), [("td_150", 53850, "03:24:19"), ("td_24k", 48000, "03:24:42")]
)
def test_phoenix_bench_test(suffix, count, start, caplog):
    recording = open_one(*files(f"phoenix_mtu5c/*.{suffix}"))
    _, samples = read_all(recording)
    assert (recording.info.input_names, samples.shape) == (("ex", "ey", "hx", "hy"), (4, count))
    assert recording.info.time_text(0) == f"2021-04-27T{start}.000Z"
    ex, _, _, hy = tone(samples[:, : round(2 * recording.info.sample_rate_hz)], recording.info.sample_rate_hz)
    assert (abs(ex), abs(hy)) == pytest.approx((0.2521, 0.2523), abs=3e-4)
    assert np.degrees(np.angle(-ex / hy)) == pytest.approx(0, abs=0.1)
    assert "marked ex as saturated" in caplog.text


def test_phoenix_native_file_shows_the_same_tone_and_lost_frames(tmp_path):
    recording = open_one(*files(NATIVE))
    indexes, samples = read_all(recording)
    assert abs(tone(samples, 24000)[0]) == pytest.approx(0.2523, rel=0.01)
    assert (len(indexes), recording.info.time_text(0)) == (2752 * 20, "2021-04-27T03:00:51.000Z")
    lossy = edited(tmp_path, NATIVE, lambda content: content[: 128 + 64 * 10] + content[128 + 64 * 13 :])
    kept, values = read_all(open_one(lossy))
    assert set(indexes) - set(kept) == set(range(200, 260))
    np.testing.assert_array_equal(values, samples[:, kept])


def test_phoenix_files_follow_on_by_their_sequence_numbers(tmp_path):
    content = files(CONTINUOUS)[0].read_bytes()
    for sequence in (1, 2, 4):
        (tmp_path / f"{sequence}.td_150").write_bytes(
            content[:25] + struct.pack("<I", sequence) + content[29:]
        )
    indexes, _ = read_all(open_one(*tmp_path.iterdir()))
    assert list(indexes[::53850] / 150) == [0, 359, 1079]


def test_phoenix_bursts_are_gaps_apart(tmp_path):
    def add_burst(content):
        (time_s,) = struct.unpack_from("<I", content, 128)
        return content + struct.pack("<I", time_s + 30) + content[132:]

    indexes, _ = read_all(open_one(edited(tmp_path, SEGMENTED, add_burst)))
    assert list(indexes[::48000]) == [0, 30 * 24000]


def test_a_whole_phoenix_folder_gives_a_recording_for_each_rate(tmp_path):
    for path in files("phoenix_mtu5c/*.td_*"):
        (folder := tmp_path / path.name.split("_")[2]).mkdir(exist_ok=True)
        shutil.copy(path, folder)
    shutil.copy(files("phoenix_mtu5c/recmeta.json")[0], tmp_path)
    recordings = open_recordings(sorted(tmp_path.rglob("*.*")), SourceSettings())
    assert {(each.info.sample_rate_hz, each.info.input_names[0]) for each in recordings} == {
        (150, "ex"),
        (24000, "ex"),
    }


def test_z3d():
    recording = open_one(*files(Z3D))
    indexes, samples = read_all(recording)
    assert (recording.info.input_names, recording.info.time_text(0)) == (("ex",), "2016-07-26T23:05:20.000Z")
    assert (recording.name, indexes[-1] + 1, len(indexes)) == ("sp02", 58 * 1024, 58 * 1024)
    np.testing.assert_allclose(samples[0, :3] * 0.090 / 9.5367e-7, [12476212, 13000574, 12978066], rtol=1e-5)


def test_z3d_agrees_with_mt_io():
    peer = pytest.importorskip("mt_io.zen").Z3D(files(Z3D)[0])
    peer.read_z3d()
    counts = read_all(open_one(*files(Z3D)))[1][0] * 0.090 / 9.5367431640625e-7
    np.testing.assert_allclose(counts[:59385], peer.time_series[-59385:], rtol=1e-12)


def test_a_z3d_second_that_lost_samples_is_a_gap(tmp_path, caplog):
    whole = read_all(open_one(*files(Z3D)))[1]
    inside_second_5 = 13952 + 5 * 4160 + 1000
    path = edited(tmp_path, Z3D, lambda content: content[:inside_second_5] + content[inside_second_5 + 6 :])
    indexes, samples = read_all(open_one(path))
    assert set(range(58 * 1024)) - set(indexes) == set(range(5 * 1024, 6 * 1024))
    np.testing.assert_array_equal(samples, whole[:, indexes])
    assert "1 seconds with lost samples" in caplog.text


def test_lemi_files_join_across_a_day():
    recording = open_one(*reversed(files("lemi424/*")))
    indexes, samples = read_all(recording)
    assert recording.info.time_text(0) == "2020-10-01T00:00:00.000Z"
    assert list(indexes) == [*range(120), *range(86400, 86520)]
    assert list(samples[:, 0]) == [23773.506, 228.549, 41840.909, 147.730, -104.576, 198.558, 25.659]


def test_lemi_position():
    line = parse_lemi424_line(files(LEMI)[0].read_text().splitlines()[0])
    assert line.position[:2] == pytest.approx((34 + 4.83786 / 60, -107 - 12.84430 / 60))


def test_damaged_lemi_lines_are_gaps(tmp_path, caplog):
    def damage(content):
        return content.replace(b"2020 10 01 00 00 07", b"2029 10 01 00 00 07").replace(
            b"00 00 50 2", b"00 00 50 x"
        )

    indexes, _ = read_all(open_one(edited(tmp_path, LEMI, damage)))
    assert set(range(120)) ^ set(indexes) == {7, 50}
    assert "2 lines" in caplog.text


@pytest.mark.parametrize("name", [ATS, NATIVE, CONTINUOUS, SEGMENTED, Z3D, LEMI])
def test_a_cut_file_gives_what_it_holds(tmp_path, caplog, name):
    whole = read_all(open_one(*files(name)))[1]
    indexes, samples = read_all(
        open_one(edited(tmp_path, name, lambda content: content[: len(content) // 2 + 37]))
    )
    assert 0.45 < len(indexes) / whole.shape[1] < 0.52
    np.testing.assert_array_equal(samples, whole[:, : len(indexes)])
    assert "cut short" in caplog.text


@pytest.mark.parametrize("name", [ATS, NATIVE, CONTINUOUS, SEGMENTED, Z3D, LEMI])
def test_a_damaged_header_gives_finite_samples_or_a_message(tmp_path, name):
    generator = np.random.default_rng(3)

    def damage(content):
        damaged = np.frombuffer(
            content[: generator.choice([0, 40, 130, 30_000, 30_000, 30_000])], np.uint8
        ).copy()
        if len(damaged):
            damaged[generator.integers(0, min(len(damaged), 400), 12)] = generator.integers(0, 256, 12)
        return damaged.tobytes()

    for _ in range(60):
        try:
            samples = read_all(open_one(edited(tmp_path, name, damage)))[1]
        except RhophiError:
            continue
        assert np.isfinite(samples).all()
