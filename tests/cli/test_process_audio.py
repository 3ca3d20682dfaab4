"""`simulate`, `process`, `replay` and `init`, and the mistakes that users make with them."""

import csv
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile
import typer.main

from rhophi.cli.main import app
from rhophi.core.errors import RhophiError
from rhophi.core.stream import StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.formats.site_file import load_site
from tests.support.command import ANY_PORT, mistake, results, rhophi
from tests.support.scenes import PAIR_SCENE, assert_published_answer, without_time
from tests.support.signals import impedance, noise, pair, transmitter

SITE = """
[channels.ex]
input = 1
scale = 200
[channels.hy]
input = 2
scale = 0.02
[[carriers]]
frequency_hz = 17800
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audio")
    (folder / "scene.toml").write_text(PAIR_SCENE)
    rhophi("simulate", "scene.toml", "--out", "pair.wav", "--seconds", 4, cwd=folder)
    return folder


def test_a_simulated_recording_is_processed_and_replayed_with_its_site_file(tmp_path):
    imperfect = PAIR_SCENE.replace(
        "noise = 1e-6", "noise = 1e-6, highpass_hz = 9000, delay_s = 2e-5, invert = true"
    )
    (tmp_path / "scene.toml").write_text(imperfect)
    rhophi("simulate", "scene.toml", "--out", "out/field.flac", "--seconds", 4, cwd=tmp_path)
    (row,) = processed = results(
        "process", "out/field.toml", "out/field.flac", "--out", "survey", cwd=tmp_path
    )
    assert_published_answer(row)
    assert row["station"] == "field"
    assert results("export", tmp_path / "survey") == processed
    replayed = results("replay", "out/field.flac", "--speed", 20, "--publish", ANY_PORT, cwd=tmp_path)
    assert without_time(replayed) == without_time(processed)


def test_the_physical_chain_response_delay_and_polarity(tmp_path):
    rng, z = np.random.default_rng(0), impedance(2996.14, 38.02, 17800)
    h_nt = 1e-3 * transmitter("msk", 17800, np.arange(3 * 48000) / 48000, rng)
    coil = 40 * np.exp(-0.5j) * np.exp(-2j * np.pi * 17800 * 1e-5)  # mV/nT, and a late input
    volts = np.array([(z * h_nt).real * 1e-3 * 0.020 * 500, -(coil * h_nt).real * 1e-3 * 1000])
    soundfile.write(
        tmp_path / "field.wav", (volts / 2.5).T + 1e-4 * rng.standard_normal(volts.T.shape), 48000
    )
    (tmp_path / "coil.csv").write_text(
        "frequency_hz,amplitude,phase_deg\n1000,40,-28.648\n20000,40,-28.648\n"
    )
    site = SITE.replace("scale = 200", "volts_full_scale = 2.5\ngain = 500\ndipole_m = 20")
    site = site.replace(
        "scale = 0.02",
        'volts_full_scale = 2.5\ngain = 1000\nresponse = "coil.csv"\ndelay_s = 1e-5\ninvert = true',
    )
    (tmp_path / "site.toml").write_text(site + "[[carriers]]\nfrequency_hz = 21000\n")
    inside, outside = results("process", "site.toml", "field.wav", cwd=tmp_path)
    assert_published_answer(inside)
    assert outside["flags"] == "no_signal outside_calibration"


def test_files_are_stations_unless_joined(tmp_path):
    rng, time_s = np.random.default_rng(0), np.arange(4 * 48000) / 48000
    samples = pair(transmitter("msk", 17800, time_s, rng), impedance(2996.14, 38.02, 17800) / 1e4)
    frames = 0.05 * (samples + noise(40, 48000, samples.shape, rng)).T
    for name, part in {"whole": frames, "a": frames[:100000], "b": frames[100000:]}.items():
        soundfile.write(tmp_path / f"{name}.wav", part, 48000)
    (tmp_path / "site.toml").write_text(SITE)
    apart = list(
        csv.DictReader(
            rhophi(
                "process", "site.toml", "a.wav", "b.wav", "whole.wav", "--format", "csv", cwd=tmp_path
            ).stdout.splitlines()
        )
    )
    assert [row["station"] for row in apart] == ["a", "b", "whole"]
    (joined,) = results("process", "site.toml", "a.wav", "b.wav", "--join", cwd=tmp_path)
    assert joined["rho_a"] == pytest.approx(float(apart[2]["rho_a"]), rel=1e-6)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("scale = 200", "sclae = 200", "unknown key channels.ex.sclae; did you mean scale?"),
        ("17800", "60000", "Nyquist frequency, 24000 Hz"),
        ("input = 2", "input = 3", "channel hy uses input 3, but pair.wav has only 2"),
    ],
)
def test_a_mistake_exits_2_with_one_line(folder, tmp_path, right, wrong, message):
    (tmp_path / "site.toml").write_text(SITE.replace(right, wrong))
    assert message in mistake("process", tmp_path / "site.toml", "pair.wav", cwd=folder)


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("frequency_hz", "frequency", r"carriers\[1\].frequency; did you mean frequency_hz"),
        ("[[carriers]]", "[carriers]", "double brackets"),
        ("[[carriers]]", "[[carrier]]", "did you mean carriers"),
        ("channels.hy", "channels.by", "should be 'ex', 'ey'"),
        ("channels.hy", "channels.hx", "give no impedance"),
        ("0.02", "0,02", "decimal point"),
        ("0.02", "nan", "finite"),
        ("17800", "17.8", "not kHz"),
        ("input = 2", "input = 1", "both use input 1"),
        ("input = 2", "", "add input"),
        ("scale = 200", "scale = 200\ndipole_m = 10", "not both"),
        ("scale = 200", "gain = 10", "lacks dipole_m"),
        ("scale = 0.02", "dipole_m = 10", "takes mv_per_nt"),
        ("scale = 0.02", 'response = "lost.csv"', "cannot read the response file"),
        ("scale = 0.02", "azimuth_deg = 45", "right angles"),
        ("scale = 200", "azimuth_deg = 90", "right angles"),
        ("frequency_hz = 17800", 'call_sign = "HWU"', "several frequencies"),
        ("frequency_hz = 17800", 'call_sign = "XYZ"', "not in the catalogue"),
    ],
)
def test_mistakes_in_the_site_file_name_their_cause(tmp_path, right, wrong, message):
    (tmp_path / "site.toml").write_text(SITE.replace(right, wrong))
    with pytest.raises(RhophiError, match=message):
        Pipeline(load_site(tmp_path / "site.toml"), StreamInfo("the file", 48000, 2, 0), "")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_site_file_as_windows_saves_it(tmp_path, encoding):
    text = '[Station]\nName = "Sodankylä 1"\n' + SITE.replace("channels.ex", "Channels.Ex").replace(
        "channels.", "Channels."
    )
    (tmp_path / "site.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    site = load_site(tmp_path / "site.toml").site
    assert (site.station.name, site.channels["ex"].scale) == ("Sodankylä 1", 200)


def test_nothing_is_overwritten_unasked(folder, tmp_path):
    assert "exists" in mistake("simulate", "scene.toml", "--out", "pair.wav", cwd=folder)
    assert "replace the scene" in mistake(
        "simulate", "scene.toml", "--out", "scene.wav", "--force", cwd=folder
    )
    rhophi("init", "radiohm", cwd=tmp_path)
    assert "exists" in mistake("init", "vlf", cwd=tmp_path)


@pytest.mark.parametrize("preset", ["radiohm", "vlf"])
def test_a_preset_gives_no_unflagged_number_before_it_is_calibrated(tmp_path, preset):
    rhophi("init", preset, cwd=tmp_path)
    rhophi("simulate", preset, "--seconds", 2, cwd=tmp_path)
    rows = results("process", "site.toml", f"{preset}.wav", cwd=tmp_path)
    assert {row["flags"] for row in rows} == {"uncalibrated"}


def test_a_survey_from_a_newer_release_is_left_alone(folder, tmp_path):
    rhophi("process", "pair.toml", "pair.wav", "--out", tmp_path, cwd=folder)
    with closing(sqlite3.connect(tmp_path / "survey.db")) as db, db:
        db.execute(
            "insert into _sqlite_migrations (migration_set, name) values ('survey', 'from_the_future')"
        )
    assert "newer rhophi" in mistake("export", tmp_path)


def test_every_command_and_option_is_documented():
    manual = "".join(page.read_text("utf-8") for page in (Path(__file__).parents[2] / "docs").glob("*.md"))
    for name, command in typer.main.get_command(app).commands.items():
        assert f"rhophi {name}" in manual
        options = [
            option for parameter in command.params for option in parameter.opts if option.startswith("--")
        ]
        assert [option for option in options if not re.search(rf"{option}\b", manual)] == []
