"""Mistakes in a calibration, as a user makes them."""

import re

import numpy as np
import pytest
import soundfile

import rhophi as library
from rhophi.core.errors import RhophiError
from rhophi.simulator.output import write_recording
from rhophi.simulator.scene import load_scene
from tests.support.command import ANY_PORT, results, rhophi
from tests.support.signals import impedance, noise, transmitter
from tests.support.surveys import command, exported


def radiohm(folder, rho_a):
    """The preset with all its keys, and a recording that suits them."""
    site, rng = folder / "site.toml", np.random.default_rng(0)
    command("init", "radiohm", "--out", site)
    site.write_text(re.sub(r"# (dipole_m|gain|volts_full_scale|mv_per_nt) ", r"\1 ", site.read_text()))
    h = 1e-3 * transmitter("msk", 24000, np.arange(3 * 96000) / 96000, rng)
    volts = np.array([(impedance(rho_a, 45, 24000) * h).real * 1e-3, h.real * 5])
    samples = volts + volts.std(axis=1, keepdims=True) * noise(30, 96000, volts.shape, rng)
    soundfile.write(folder / "a.wav", samples.T, 96000, "FLOAT")
    return site, folder / "a.wav"


def test_a_forgotten_gain_is_named_and_the_chain_is_printed(tmp_path):
    site, recording = radiohm(tmp_path, 10)
    (whole,) = library.process_file(site, recording)
    assert (whole["rho_a"], whole["flags"]) == (pytest.approx(10, rel=0.01), "")

    site.write_text(site.read_text().replace("gain = 100.0", "", 1))
    (half,) = library.process_file(site, recording)
    assert half["flags"] == "suspect_calibration"
    assert half["rho_a"] - whole["rho_a"] < 2 * half["rho_a_std"]
    chain = [
        "ex: input 1, 1 V a unit, gain 1 (not given), dipole 10 m",
        "hy: input 2, 1 V a unit, gain 100, 50 mV/nT",
    ]
    for done in (rhophi("process", site, recording, recording), rhophi("check", site, recording, status=1)):
        assert [line for line in done.stderr.splitlines() if line.startswith(("ex:", "hy:"))] == chain
        assert "ex lacks gain, which is 100 for hy" in done.stderr


def test_a_preset_does_not_override_a_header(tmp_path):
    site, recording, rng = tmp_path / "site.toml", tmp_path / "a.csv", np.random.default_rng(0)
    h = np.fft.rfft(rng.standard_normal((3, 8192)))
    e = impedance(100, 45, np.fft.rfftfreq(8192)) * np.array([h[1], -h[0]])
    np.savetxt(recording, np.fft.irfft([*e, *h]).T, delimiter=",", header="Ex,Ey,Bx,By,Bz", comments="")
    command("init", "mt", "--out", site)
    site.write_text(site.read_text().replace("# sample_rate_hz", "sample_rate_hz"))
    with pytest.raises(RhophiError, match="hx is on input 1, named ex"):
        library.process_file(site, recording)

    site.write_text(re.sub(r"(?m)^input = \d", "", site.read_text()))
    rows = [
        row for row in library.process_file(site, recording) if row["element"] == "zxy" and not row["flags"]
    ]
    assert np.median([row["rho_a"] for row in rows]) == pytest.approx(100, rel=0.01)


def test_a_calibration_that_is_not_named_flags_the_readings_for_good(tmp_path):
    site = write_recording(load_scene("skewed"), tmp_path / "field.wav", 3)
    command("simulate", "skewed", "--same-signal", "noise", "--seconds", 1, "--out", tmp_path / "bench.wav")
    command("calibrate", site, tmp_path / "bench.wav", "--out", tmp_path / "card.toml")
    replay = ("replay", "--speed", "max", "--publish", ANY_PORT, "--web", "off")
    done = rhophi(*replay, "field.wav", "--out", "survey", cwd=tmp_path)
    assert "card.toml is not used" in done.stderr
    assert "hy: input 2" in done.stderr

    (tmp_path / "card.toml").rename(tmp_path / "card.txt")
    for row in (*exported(tmp_path / "survey"), *results(*replay, "survey", cwd=tmp_path)):
        assert "suspect_calibration" in row["flags"]
        assert abs(float(row["phase_deg"]) - 45) < 3 * float(row["phase_std"])

    site.write_text(site.read_text() + '[calibration]\nfile = "card.txt"\n')
    command("reprocess", tmp_path / "survey", "--site", site, "--jobs", 1)
    assert {row["flags"] for row in exported(tmp_path / "survey")} == {""}


def test_the_step_that_the_simulator_suggests_measures_its_crosstalk(tmp_path):
    scene = 'crosstalk = [{ source = "hy", into = "ex", share = 0.01 }]\nsample_rate_hz = 48000\n'
    scene += "earth.layers = [{ rho_ohm_m = 100 }]\nchannels = { ex = { scale = 1 }, hy = { scale = 1 } }\n"
    (tmp_path / "leaky.toml").write_text(
        scene + "transmitters = [{ frequency_hz = 17800, amplitude_nt = 1e-4 }]"
    )
    done = rhophi("simulate", "leaky.toml", "--driven", "all", "--seconds", 4, cwd=tmp_path)
    leaks = results(*done.stderr.partition("next: rhophi ")[2].split(), cwd=tmp_path)
    assert [row["largest_db"] for row in leaks if row["from"] == "hy"] == [pytest.approx(-40, abs=0.2)]


def test_an_empty_table_is_not_checked_as_a_site_file(tmp_path):
    (tmp_path / "line.csv").touch()
    assert "channels" not in rhophi("check", tmp_path / "line.csv", status=2).stderr
