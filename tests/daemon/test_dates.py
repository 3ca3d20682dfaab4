"""Clocks that cannot be right, against the real daemon and a serial device that takes its time from them."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import tomli_w

from rhophi.drivers.serial.registry import open_serial
from tests.support.command import Daemon, query, starting_with
from tests.support.gps import ERA, receiver
from tests.support.wire import SOURCES, needs_terminals, scripted_port, site_with, stream_frames, wire_bytes

pytestmark = needs_terminals
CLOCK_FROM_1970 = """
import time
real_ns, start_ns = time.time_ns, time.time_ns() - 100 * 10**9
time.time_ns = lambda: real_ns() - start_ns
time.time = lambda: time.time_ns() / 1e9
"""


def daemon_in_1970(folder, **more):
    site = {"source": SOURCES["frames"] | {"device": str(folder / "adc")}, "natural": {}}
    site["channels"] = {"ex": {"input": 1, "scale": 1}, "hy": {"input": 2, "scale": 1}}
    (folder / "site.toml").write_text(tomli_w.dumps(site | more))
    return Daemon(folder, "run", "site.toml", env=starting_with(folder, CLOCK_FROM_1970))


def is_now(status):
    return status["time"] and abs(datetime.fromisoformat(status["time"]) - datetime.now(UTC)).days == 0


def test_a_clock_in_1970_is_told_and_stored_until_the_time_is_typed(tmp_path):
    with scripted_port(tmp_path / "adc", stream_frames), daemon_in_1970(tmp_path) as daemon:
        status = daemon.receive("status", lambda status: status["verdict"])
        assert any("says 1970-01-01" in each and "ctl time" in each for each in status["problems"])
        daemon.request(command="next")
        daemon.receive("verdict", lambda message: message["final"])
        daemon.request(command="time", time=datetime.now(UTC).isoformat())
        daemon.request(command="next")
        assert "1970" not in str(daemon.receive("status", is_now)["problems"])
        daemon.finish()
    assert "the clock says 1970-01-01" in daemon.log
    assert "says 1970-01-01" in str(query(tmp_path / "survey", "select problems from status"))
    assert "says 1970-01-01" in str(query(tmp_path / "survey", "select wrong from verdict"))


def test_nmea_4_10_from_the_last_era_puts_a_clock_in_1970_right(tmp_path):
    with (
        scripted_port(tmp_path / "adc", stream_frames),
        scripted_port(tmp_path / "gps", receiver(-ERA, "4.10")),
        daemon_in_1970(tmp_path, gps={"port": str(tmp_path / "gps")}) as daemon,
    ):
        daemon.problem("1024 weeks early")
        daemon.request(command="next")
        status = daemon.receive("status", lambda status: is_now(status) and status["latitude_deg"] == -0.5)
        assert "1970" not in str(status["problems"])


@pytest.mark.parametrize(("early", "is_corrected"), [(ERA, True), (timedelta(days=4000), False)])
def test_a_loggers_own_gps_date_is_judged_too(tmp_path, early, is_corrected):
    today = datetime.now(UTC).date()
    lines = wire_bytes("lemi424", range(9)).replace(b"2024 02 29", f"{today - early:%Y %m %d}".encode())

    def act(script):
        while True:
            script.send(lines)
            script.pause(0.3)

    with (
        scripted_port(tmp_path / "port", act),
        closing(open_serial(site_with(SOURCES["lemi424"] | {"device": str(tmp_path / "port")}))) as source,
    ):
        assert source.info.time_text(0).startswith(str(today)) == is_corrected
        assert ("cannot be right" in (source.problem or "")) != is_corrected
