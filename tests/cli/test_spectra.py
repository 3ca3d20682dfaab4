import csv
import io

import numpy as np
import pytest
import soundfile

from tests.support.command import Daemon, mistake, query, results, rhophi
from tests.support.outside import shared_data

SITE = """
[channels.ex]
input = 1
scale = 100
[channels.hy]
input = 2
scale = 2
[[carriers]]
frequency_hz = 20000
"""


@pytest.fixture
def folder(tmp_path):
    """ex is hy one sample later, plus as much noise again."""
    hy, noise = 0.1 * np.random.default_rng(0).standard_normal((2, 48000))
    soundfile.write(tmp_path / "a.wav", np.column_stack([np.roll(hy, 1) + noise, hy]), 48000, "FLOAT")
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path


def test_real_transmitters_stand_out_in_both_spectra():
    done = rhophi("spectrum", shared_data("vlf/recordings/vlf_sample.wav"), "--seconds", 1, "--format", "csv")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    frequency_hz = np.array([float(row["frequency_hz"]) for row in rows])
    for method in ("fourier_psd", "mem_psd"):
        density = np.array([float(row[method]) for row in rows])
        for carrier_hz in (19580, 22100, 23400):
            near = np.abs(frequency_hz - carrier_hz) < 500
            assert frequency_hz[near][density[near].argmax()] == pytest.approx(carrier_hz, abs=94)
            assert density[near].max() > 10 * density[near].min()


def test_cross_spectra_give_the_delay_and_the_coherence(folder):
    options = ("--site", "site.toml", "--table", "cross", "--step-hz", 1000)
    rows = results("spectrum", "a.wav", *options, cwd=folder)
    assert {(row["channel"], row["reference"], row["unit"]) for row in rows} == {
        ("ex", "hy", "(mV/km)*nT/Hz")
    }
    for row in rows:
        for method in ("fourier", "mem"):
            assert row[f"{method}_phase_deg"] == pytest.approx(-360 * row["frequency_hz"] / 48000, abs=5)
            assert row[f"{method}_coherence"] == pytest.approx(0.5, abs=0.07)
            assert row[f"{method}_csd"] == pytest.approx(100 * 2 * 0.01 / 24000, rel=0.15)


def test_one_calibrated_channel_is_enough(folder):
    (folder / "loop.toml").write_text("[channels.hy]\ninput = 2\nscale = 3\n")
    rows = results("spectrum", "a.wav", "--site", "loop.toml", cwd=folder)
    assert {(row["channel"], row["unit"], row["flags"]) for row in rows} == {("hy", "nT^2/Hz", "")}
    assert np.mean([row["mem_psd"] for row in rows]) == pytest.approx(3**2 * 0.01 / 24000, rel=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--start-s", 5], "check --start-s"),
        (["--min-hz", 30000], "no frequency lies between"),
        (["--step-hz", 0.001], "--step-hz must be from"),
        (["--seconds", 0.001, "--order", 40], "too high for 48 samples"),
    ],
)
def test_mistakes(folder, options, message):
    assert message in mistake("spectrum", "a.wav", *options, cwd=folder)


def test_process_prints_and_stores_spectra(folder):
    printed = results("process", "site.toml", "a.wav", "--table", "spectra", "--out", "survey", cwd=folder)
    assert results("export", "survey", "--table", "spectra", cwd=folder) == printed
    densities = [row["fourier_psd"] for row in printed if row["channel"] == "hy"]
    assert np.mean(densities) == pytest.approx(2**2 * 0.01 / 24000, rel=0.1)


def test_the_daemon_publishes_and_logs_spectra_but_no_empty_readings(tmp_path):
    with Daemon(tmp_path, "demo", "--out", "survey", "--speed", 2) as daemon:
        message = daemon.receive("spectra")
        messages = daemon.request(command="latest")["messages"]
        missed = daemon.request(command="missed", after_seq=0)["messages"]
        carriers_hz = {row["frequency_hz"] for row in daemon.finish()}
    assert [each["topic"] for each in messages if each["estimator"] == "spectra"] == ["spectra"]
    assert all(each["readings"] for each in missed)
    rows = [row for row in message["rows"] if row["channel"] == "hy" and row["frequency_hz"] > 15e3]
    assert (
        min(abs(max(rows, key=lambda row: row["fourier_psd"])["frequency_hz"] - hz) for hz in carriers_hz)
        < 100
    )
    stored = query(tmp_path / "survey", f"select * from spectra where time = '{message['time']}'")
    assert [row["mem_psd"] for row in stored] == [row["mem_psd"] for row in message["rows"]]
