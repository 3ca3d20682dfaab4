"""Another program on the port, and a DATAQ that is slow to answer."""

import itertools
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import pytest
import serial

from rhophi.core.errors import RhophiError
from rhophi.core.site.gps import GpsSettings
from rhophi.drivers.gps import Gps
from rhophi.drivers.serial.other_readers import other_programs
from rhophi.drivers.serial.registry import open_serial
from rhophi.simulator.devices import DEVICES
from rhophi.simulator.scene import load_scene
from tests.support.command import ANY_PORT, Daemon, mistake, wait_until
from tests.support.faults import plugged_in
from tests.support.gps import receiver
from tests.support.wire import SOURCES, needs_terminals, scripted_port, site_with, stream_frames, wire_bytes

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows who has a port open")
READER = """
import os, select, sys, time
port = os.open(sys.argv[1], os.O_RDONLY | os.O_NOCTTY)
print(flush=True)
while select.select([port], [], []):
    os.read(port, 4096)
    time.sleep(float(sys.argv[2]))
"""


@contextmanager
def reading(port, pause_s=0.0):
    command = [sys.executable, "-c", READER, port, str(pause_s)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
        try:
            reader.stdout.readline()
            yield reader
        finally:
            reader.kill()


@needs_proc
def test_the_daemon_names_a_reader_that_came_before_or_after_it(tmp_path):
    (tmp_path / "scene.toml").write_text(
        "sample_rate_hz = 200\natmosphere.noise_nt = 0.2\nchannels = { ex.scale = 8000, hy.scale = 20 }\n"
        "earth.layers = [{ rho_ohm_m = 100 }]\n"
    )
    port = tmp_path / "site.port"
    with plugged_in(tmp_path):
        assert other_programs(str(port)) == [], "the simulator is no reader"
        with reading(port) as reader, Daemon(tmp_path, "run", "site.toml", "--wait") as daemon:
            daemon.problem(f"(process {reader.pid})")
            reader.kill()
            daemon.receive("status", lambda status: status["measured_s"] > 0 and not status["problems"])
            with reading(port) as reader:
                daemon.problem(f"(process {reader.pid})")
            daemon.resumed()
            assert "in use; close the other program that reads it: " in mistake(
                "run", "site.toml", "--out", "second", "--publish", ANY_PORT, "--web", "off", cwd=tmp_path
            )
    assert "another program reads" in daemon.log
    assert "cable" not in daemon.log.replace("If the status has named no cause, check the cable", "")


@needs_proc
def test_a_reader_that_only_leaves_gaps_is_named(tmp_path):
    """It is played by a program that holds the port, and a device that leaves frames out."""
    port, numbers = tmp_path / "port", (n for n in itertools.count() if n % 100 > 9)
    with (
        scripted_port(port, lambda script: script.stream("frames", numbers, 1 / 450)),
        closing(open_serial(site_with(SOURCES["frames"] | {"device": str(port)}))) as source,
    ):
        assert source.problem is None
        with reading(port, pause_s=1000) as reader:
            wait_until(lambda: f"(process {reader.pid})" in (source.problem or ""))


@needs_terminals
def test_a_reader_that_cannot_be_seen_is_still_told_from_a_cable(tmp_path, monkeypatch):
    monkeypatch.setattr("rhophi.drivers.serial.other_readers._PROCESSES", tmp_path)
    port = tmp_path / "port"
    with (
        scripted_port(port, stream_frames),
        closing(open_serial(site_with(SOURCES["frames"] | {"device": str(port)}))) as source,
        reading(port),
    ):
        wait_until(lambda: "another program reads" in (source.problem or ""))


@needs_proc
def test_a_reader_on_the_port_of_the_gps_is_named(tmp_path):
    port = tmp_path / "port"
    with scripted_port(port, receiver()), closing(Gps(GpsSettings(port=str(port)))) as gps:
        with reading(port) as reader:
            wait_until(lambda: f"(process {reader.pid})" in (gps.problem or ""))
        wait_until(lambda: gps.problem is None)


@pytest.mark.parametrize(
    ("reason", "message"),
    [
        ("PermissionError(13, 'Access is denied.', None, 5)", "it is in use; close the other program"),
        ("PermissionError(13, 'Toegang geweigerd.', None, 5)", "it is in use; close the other program"),
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "plug it in"),
    ],
)
def test_windows_tells_a_busy_port_only_in_words(monkeypatch, reason, message):
    def refuse(*_, **__):
        raise serial.SerialException(f"could not open port 'COM3': {reason}")

    monkeypatch.setattr(serial, "Serial", refuse)
    with pytest.raises(RhophiError, match=message):
        open_serial(site_with(SOURCES["cyton"] | {"device": "COM3"}))


def test_the_emulated_dataq_is_slow_and_loses_what_is_sent_meanwhile():
    dataq, began_s = DEVICES["dataq"](load_scene("mt")), time.monotonic()
    assert dataq.receive(b"info 0\rencode 0\rps 1\r") == b"info 0 DATAQ\r"
    assert wait_until(lambda: dataq.receive(b"")) == b"encode 0\r"
    assert time.monotonic() - began_s >= 1
    assert dataq.receive(b"ps 2\r") == b"ps 2\r"


@needs_terminals
def test_a_command_that_a_busy_dataq_lost_is_sent_again(tmp_path):
    def act(script):
        script.send(script.until(b"stop\r"))
        script.until(b"info 0\r")
        script.be_started("dataq")
        script.send(wire_bytes("dataq", range(100)))

    with scripted_port(tmp_path / "port", act) as script:
        open_serial(site_with(SOURCES["dataq"] | {"device": str(tmp_path / "port")})).close()
    assert script.heard.startswith(b"stop\rinfo 0\rinfo 0\rinfo 1\rencode 0\r")
