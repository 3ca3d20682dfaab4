"""A scene through an emulated device, a pseudo-terminal and the real daemon."""

import os
import sys
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.serial.registry import site_profile
from rhophi.formats.segment import read_segment_header
from rhophi.formats.site_file import restore_site
from rhophi.simulator.devices import DEVICES
from rhophi.simulator.devices.terminal import PseudoTerminal, play
from rhophi.simulator.scene import load_scene
from rhophi.survey.batch import process_recordings
from tests.support.command import ANY_PORT, Daemon, query, results, wait_until, with_constant
from tests.support.crashes import machine_stalls
from tests.support.faults import plugged_in
from tests.support.wire import needs_terminals

SCENE = """
sample_rate_hz = 200
dropouts = [{{ at_s = {dropout_s}, length_s = 3 }}]
atmosphere = {{ noise_nt = 0.2 }}

[earth]
layers = [{{ rho_ohm_m = 100, thickness_m = 1000 }}, {{ rho_ohm_m = 10 }}]
layers_across = [{{ rho_ohm_m = 300 }}]

[channels]
ex = {{ scale = 8000 }}
ey = {{ scale = 8000, invert = true }}
hx = {{ scale = 20 }}
hy = {{ scale = 20, highpass_hz = 0.05 }}
"""


def write_scene(folder, dropout_s=1e9):
    (folder / "scene.toml").write_text(SCENE.format(dropout_s=dropout_s))
    return load_scene("scene.toml", folder)


def true_impedance_ohm(frequency_hz, element):
    i_omega_mu = 2j * np.pi * frequency_hz * 4e-7 * np.pi
    if element == "zyx":
        return -np.sqrt(i_omega_mu * 300)
    top, bottom = np.sqrt(i_omega_mu * 100), np.sqrt(i_omega_mu * 10)
    tanh = np.tanh(i_omega_mu / top * 1000)
    return top * (bottom + top * tanh) / (top + bottom * tanh)


@contextmanager
def playing(device, folder, scans_per_s):
    stop = threading.Event()
    with closing(PseudoTerminal(folder / "port")) as terminal:
        files = device.site_files(str(terminal.link), "site")
        for name, text in {"site.toml": files.text, **files.attachments}.items():
            (folder / name).write_text(text)
        speed = scans_per_s / device.scene.sample_rate_hz
        thread = threading.Thread(target=play, args=(device, terminal, stop, speed))
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


@needs_terminals
@pytest.mark.parametrize("name", ["dataq", "cyton", "ads1256", "frames", "lemi424"])
def test_the_daemon_recovers_the_earth(tmp_path, name):
    device = DEVICES[name](write_scene(tmp_path))
    rate_hz = device.scene.sample_rate_hz
    with playing(device, tmp_path, scans_per_s=10_000):
        options = ["--headless", "--publish", ANY_PORT, "--seconds", 12_000 / rate_hz]
        readings = results("run", "site.toml", *options, cwd=tmp_path)
    rows = [
        row for row in readings if row["element"] in ("zxy", "zyx") and row["frequency_hz"] > rate_hz / 40
    ]
    assert len(rows) >= 16
    assert {row["flags"] for row in rows} == {""}
    ratios = [
        complex(row["re"], row["im"]) / true_impedance_ohm(row["frequency_hz"], row["element"])
        for row in rows
    ]
    rho_error = np.sqrt(np.mean((np.abs(ratios) ** 2 - 1) ** 2))
    phase_error_deg = np.sqrt(np.mean(np.angle(ratios, deg=True) ** 2))
    print(f"{name}: {100 * rho_error:.2f} % and {phase_error_deg:.2f} degrees rms")
    assert rho_error < 0.01
    assert phase_error_deg < 0.3
    header, _ = read_segment_header(next((tmp_path / "survey" / "raw").glob("*.wav")))
    assert header.info.gps_timed == (name == "lemi424")


@needs_terminals
def test_the_emulated_lemi025_sends_whole_frames_around_a_dropout(tmp_path):
    device = DEVICES["lemi025"](write_scene(tmp_path, dropout_s=20.55))
    framer = site_profile(restore_site(device.site_files("port", "site")).site).new_framer()
    with playing(device, tmp_path, scans_per_s=50_000), (tmp_path / "port").open("rb") as port:
        runs = framer.feed(port.read(153 * 3000))
    # Seconds 20 to 23 are touched by the dropout, and second 19 has no frame after it to vouch for it.
    assert [(run.position - runs[0].position, run.samples.shape[1]) for run in runs] == [
        (0, 190),
        (240, 29790),
    ]
    assert runs[1].samples[0].std() == pytest.approx(0.2 * 5**0.5, rel=0.05)


@needs_terminals
def test_a_port_that_returns_under_a_new_name_is_reported_and_becomes_a_gap(tmp_path):
    write_scene(tmp_path)
    link = tmp_path / "site.port"  # like those in /dev/serial/by-id
    with plugged_in(tmp_path) as simulator, Daemon(tmp_path, "run", "site.toml") as daemon:
        daemon.receive("status", lambda status: status["measured_s"] > 0)
        old_name, keeps_old_name_taken = link.readlink(), os.open(link, os.O_RDONLY | os.O_NOCTTY)
        with machine_stalls(tmp_path) as stalls_s:
            unplugging_s = time.monotonic()
            simulator.terminate()
            daemon.problem("site.port")
            reported_s = time.monotonic()
        simulator.wait()
        with plugged_in(tmp_path):
            plugged_s = time.monotonic()
            assert link.readlink() != old_name
            os.close(keeps_old_name_taken)
            wait_until(lambda: "is back" in daemon.log)
            back_s = time.monotonic()
            daemon.receive("status", lambda status: status["gap_count"] == 1)
            daemon.finish()
    [gap] = query(tmp_path / "survey", "select length_s from gaps")
    assert plugged_s - reported_s - 0.3 < gap["length_s"] < back_s - unplugging_s + 0.3 + max(stalls_s)


@needs_terminals
def test_a_device_at_another_rate_flags_its_readings_for_good(tmp_path):
    env = with_constant(tmp_path, "rhophi.drivers.serial.rate_check._WINDOW_S", 0.3)
    with (
        playing(DEVICES["frames"](write_scene(tmp_path)), tmp_path, scans_per_s=2000),
        Daemon(tmp_path, "run", "site.toml", env=env) as daemon,
    ):
        daemon.problem("scans a second, not 200")
        daemon.receive("impedance", lambda each: "wrong_rate" in {row["flags"] for row in each["readings"]})
        finals = daemon.finish()
    assert all("wrong_rate" in row["flags"] for row in finals)
    (recording,) = open_recordings([tmp_path / "survey"], SourceSettings())
    (again,) = process_recordings(restore_site(recording.site_files), [recording])
    assert [reading.flags for reading in again.readings] == [row["flags"] for row in finals]


def test_windows_is_told_that_it_has_no_pseudo_terminals(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(RhophiError, match="Windows has no pseudo-terminals"):
        PseudoTerminal(tmp_path / "port")
