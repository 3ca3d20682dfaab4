"""scan, check and calibrate as a user meets them."""

import csv
import io
import re
import shutil

import pytest

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.errors import RhophiError
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.corrections import parse_corrections
from rhophi.simulator.output import write_recording
from rhophi.simulator.scene import load_scene
from tests.support.command import Daemon, mistake, results, rhophi
from tests.support.outside import shared_data
from tests.support.scenes import PAIR_SCENE, assert_published_answer, without_time

# All that the recording's description lists above 10 dB: label, baud and signal-to-noise ratio.
LISTED = {
    16400: ("JXN", 200, 15.5),
    19580: ("GBZ", 200, 24.3),
    20900: ("FTA", 100, 10.8),
    21750: ("HWU", 200, 24.3),
    22100: ("GQD", 100, 26.0),
    23400: ("DHO38", 200, 29.1),
    24000: ("NAA", 200, 15.5),
    26000: ("26 kHz", 100, 12.7),
    37500: ("NRK", 200, 17.4),
    51950: ("GYW1", 100, 17.9),
    57400: ("=mine", 100, 15.0),
    60000: ("MSF", None, 20.4),
    65800: ("FUE", 200, 23.7),
}
USES_CALIBRATION = '\n[calibration]\nfile = "calibration.toml"\n'


def test_the_real_recording(tmp_path):
    (tmp_path / "mine.csv").write_text(
        "Call sign;Frequency (kHz);Lat;Lon;Power kW\n=mine;57,4;50,5;-1,6;20\n"
    )
    recording = shared_data("vlf/recordings/vlf_sample.wav")
    done = rhophi(
        "scan", recording, "--format", "csv", "--position", "48,-1.6", "--catalogue", tmp_path / "mine.csv"
    )
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert list(rows[0])[:5] == ["frequency_hz", "label", "snr_db", "modulation", "baud"]
    assert len(rows) == 18
    assert min(float(row["snr_db"]) for row in rows) == pytest.approx(0.6, abs=0.1)
    found = {float(row["frequency_hz"]): row for row in rows}
    for frequency_hz, (label, baud, snr_db) in LISTED.items():
        row = found[frequency_hz]
        assert (row["label"], float(row["baud"] or 0)) == (label.replace("=", "'="), baud or 0)
        assert float(row["snr_db"]) == pytest.approx(snr_db, abs=0.35)
    assert [found[57400][key] for key in ("bearing_deg", "power_kw", "power_assumed")] == ["0.0", "20.0", "0"]
    assert float(re.search(r"(\S+) ppm fast", done.stderr)[1]) == pytest.approx(17.7, abs=0.2)
    assert "towards DHO38" in done.stderr


def test_a_skewed_card_is_calibrated_once_and_the_file_travels(tmp_path):
    scene = load_scene("skewed")
    site = write_recording(scene, tmp_path / "field.wav", 3)
    before = results("process", site, "field.wav", cwd=tmp_path)[0]
    assert before["rho_a"] == pytest.approx(100 / 1.03**2, rel=0.01)
    assert before["phase_deg"] == pytest.approx(90, abs=0.3)

    site.write_text(site.read_text() + USES_CALIBRATION)
    rhophi(
        "simulate", "skewed", "--same-signal", "sweep", "--seconds", 1.5, "--out", "bench.wav", cwd=tmp_path
    )
    (row,) = results("calibrate", site, "bench.wav", cwd=tmp_path)
    assert (row["gain"], row["delay_samples"]) == pytest.approx((1.03, 1), abs=0.001)
    assert "--force" in mistake("calibrate", site, "bench.wav", cwd=tmp_path)
    assert results("calibrate", site, "bench.wav", "--force", cwd=tmp_path) == [row]

    with Daemon(tmp_path, "replay", "field.wav", "--speed", "max", "--out", "survey") as daemon:
        after = daemon.finish(None)
    assert len(after) == 2
    for reading in after:
        assert (reading["rho_a"], reading["flags"]) == (pytest.approx(100, rel=0.01), "")
        assert reading["phase_deg"] == pytest.approx(45, abs=0.3)
    (tmp_path / "calibration.toml").unlink()
    shutil.copytree(tmp_path / "survey" / "raw", tmp_path / "elsewhere")
    with Daemon(tmp_path, "replay", *(tmp_path / "elsewhere").rglob("*.wav"), "--speed", "max") as daemon:
        assert without_time(daemon.finish(None)) == without_time(after)


def test_a_reversed_dipole_is_told_live_and_a_benchmark_cures_it(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE.replace("0.02 }", "0.005 }"))
    site = tmp_path / "site.toml"
    site.write_text(
        'source = { driver = "simulator", path = "scene.toml" }\n'
        "channels.ex = { input = 1, scale = -170 }\nchannels.hy = { input = 2, scale = 0.02 }\n"
    )
    assert [row["frequency_hz"] for row in results("scan", site, "--seconds", 1)] == [17800]
    with Daemon(tmp_path, "run", site) as daemon:
        (problem,) = daemon.receive("status", lambda status: status["problems"])["problems"]
        assert "ex or hy is reversed" in problem
        assert "miswired" in daemon.finish()[0]["flags"]

    write_recording(load_scene("scene.toml", tmp_path), tmp_path / "at-benchmark.wav", 4)
    assert "ex or hy is reversed" in rhophi("check", site, tmp_path / "at-benchmark.wav", status=1).stderr
    site.write_text(site.read_text() + USES_CALIBRATION)
    benchmark = ("calibrate", site, tmp_path / "at-benchmark.wav", "--rho-a", 2996.14, "--phase-deg", 38.02)
    assert results(*benchmark) == results(*benchmark, "--force")
    (reading,) = results("process", site, tmp_path / "survey")
    assert_published_answer(reading)


def test_a_users_catalogue_adds_to_the_built_in_one():
    catalogue = parse_catalogue("call_sign,frequency_hz,power_kw\nGBZ,19580,30\nNEW,24000,\n", "mine.csv")
    by_name = {each.call_sign: each for each in catalogue}
    assert (by_name["GBZ"].power_kw, by_name["GBZ"].latitude_deg) == (30, 54.91)
    assert set(by_name) == {each.call_sign for each in TRANSMITTERS} - {"NAA"} | {"NEW"}


def test_the_built_in_catalogue_agrees_with_the_published_lists():
    published = parse_catalogue(shared_data("vlf/transmitters.csv").read_text(), "transmitters.csv")
    assert len(published) == len(TRANSMITTERS)
    for ours, theirs in zip(TRANSMITTERS, published, strict=True):
        assert ours[:2] == theirs[:2]
        assert ours[4:6] == pytest.approx(theirs[4:6], abs=0.006)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("call_sign,frequency_hz\nX,24\n", "frequency_khz"),
        ("call_sign,frequency_hz,latitude_deg\nX,24000,12\n", "half a position"),
        ("call_sign,frequency_hz,lat,lon\nX,24000,120,12\n", "line 2, column lat"),
        ("call_sign,frequency_hz,modulation\nX,24000,qam\n", "no modulation"),
        ("X,24000\n", "needs the columns"),
    ],
)
def test_mistakes_in_a_catalogue(text, words):
    with pytest.raises(RhophiError, match=words):
        parse_catalogue(text, "mine.csv")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 2\nnew = 1", "newer rhophi"),
        ("f,a,p\n1,2,3", "not a calibration"),
        ("version = 1", "holds no"),
    ],
)
def test_mistakes_in_a_calibration_file(text, words):
    with pytest.raises(RhophiError, match=words):
        parse_corrections(text, "calibration.toml")
