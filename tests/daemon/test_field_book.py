"""Stopping by itself, repeats, marks, positions and time, against the real daemon."""

import os
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.command import ANY_PORT, Daemon, mistake, results, rhophi
from tests.support.gps import sentence
from tests.support.scenes import PAIR_SCENE, assert_published_answer

WALK = "walk = [{ layers = [{ rho_ohm_m = 100 }] }]\n"


def scene(folder, more):
    (folder / "scene.toml").write_text(PAIR_SCENE + more)
    return "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 8


def until_stopped(daemon):
    return daemon.receive("status", lambda status: status["state"] == "stopped")


def test_a_line_with_a_repeat_a_rejection_a_note_and_a_typed_position(tmp_path):
    station = 'station = { name = "L1-000", step = 25, target_percent = 0.1, '
    station += "latitude_deg = 67, longitude_deg = 26 }\n"
    with Daemon(tmp_path, *scene(tmp_path, WALK + station)) as daemon:
        assert until_stopped(daemon)["stop_reason"] == "target"
        assert daemon.request(command="repeat")["stop_reason"] is None
        (repeat,) = daemon.receive("repeats", lambda message: message["final"])["rows"]
        assert (repeat["earlier_visit"], repeat["agrees"]) == (1, True)

        assert daemon.request(command="next")["station"] == "L1-025"
        daemon.settled("L1-025")
        rhophi("ctl", "position", "-0.5", "-67.25", "12", "--control", daemon.control)
        rhophi("ctl", "note", "fence", "10 m east", "--control", daemon.control)
        daemon.request(command="note", text="wet")
        assert daemon.request(command="reject")["state"] == "stopped"
        assert "no visit" in daemon.request(command="reject", visit=99)["error"]
        assert "longitude_deg" in daemon.request(command="position", latitude_deg=1)["error"]

        daemon.request(command="reject", visit=1)
        daemon.request(command="accept", visit=1)
        profile = daemon.request(command="profile")
        finals = daemon.finish()

    assert results("export", tmp_path / "survey") == finals
    assert [visit["readings"] for visit in profile["visits"]][:2] == [finals[:1], finals[1:2]]
    assert_published_answer(finals[0])
    assert finals[0]["rho_a_std"] <= 0.00105 * finals[0]["rho_a"]
    assert (finals[2]["flags"], finals[2]["rho_a"]) == ("rejected", pytest.approx(100, rel=0.03))
    keys = ("line", "latitude_deg", "longitude_deg", "position_source", "rejected", "note")
    assert [
        [visit[key] for key in keys] for visit in results("export", tmp_path / "survey", "--table", "visits")
    ] == [
        ["L1", 67, 26, "site file", 0, ""],
        ["L1", 67, 26, "site file", 0, ""],
        ["L1", -0.5, -67.25, "typed", 1, "fence 10 m east\nwet"],
    ]


def test_a_repeat_that_differs_says_so_after_a_restart(tmp_path):
    def measure(text):
        (tmp_path / "scene.toml").write_text(text)
        rhophi("simulate", "scene.toml", "--out", "A.wav", "--seconds", 3, "--force", cwd=tmp_path)
        rhophi("process", "A.toml", "A.wav", "--out", "survey", cwd=tmp_path)

    measure(PAIR_SCENE)
    measure(PAIR_SCENE.replace("4000", "4400"))
    (repeat,) = results("export", tmp_path / "survey", "--table", "repeats")
    assert not repeat["agrees"]
    assert 7 < repeat["rho_a_change_percent"] < 10


def test_a_time_limit_stops_the_visit(tmp_path):
    with Daemon(
        tmp_path, *scene(tmp_path, "station = { max_length_s = 4, target_percent = 1e-6 }")
    ) as daemon:
        status = until_stopped(daemon)
    assert status["stop_reason"] == "time_limit"
    assert 4 <= status["measured_s"] < 7


@contextmanager
def gps_receiver(clock_offset):
    """Sends on a pseudo-terminal, with junk and a sentence whose checksum is wrong in between."""
    master, slave = os.openpty()
    done = threading.Event()

    def send():
        while not done.wait(0.2):
            now = datetime.now(UTC) + clock_offset
            stamp, place = f"{now:%H%M%S.%f}"[:9], "0030.000,S,06715.000,W"
            os.write(
                master,
                b"\xff\x00junk$GPGGA,\n" + sentence(f"GPGGA,{stamp},{place},1,08,0.9,545.4,M,46.9,M,,"),
            )
            os.write(master, sentence(f"GNRMC,{stamp},A,{place},0.0,0.0,{now:%d%m%y},,"))
            os.write(
                master, sentence(f"GPGGA,{stamp},{place},1,08,0.9,545.4,M,46.9,M,,").replace(b"0030", b"4530")
            )

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield os.ttyname(slave), done
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


def simulated_site(folder, more=""):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    (folder / "site.toml").write_text(
        'source = { driver = "simulator", path = "scene.toml" }\ncarriers = [{ frequency_hz = 17800 }]\n'
        f"channels = {{ ex = {{ scale = 200 }}, hy = {{ scale = 0.02 }} }}\n{more}"
    )
    return "run", "site.toml"


@pytest.mark.posix("pseudo-terminals")
def test_a_gps_gives_the_position_and_corrects_the_clock(tmp_path):
    with (
        gps_receiver(timedelta(hours=3)) as (port, silenced),
        Daemon(tmp_path, *simulated_site(tmp_path, f'gps.port = "{port}"')) as daemon,
    ):
        status = daemon.receive("status", lambda status: status["position_source"] == "gps")
        assert (status["latitude_deg"], status["longitude_deg"], status["elevation_m"]) == (
            -0.5,
            -67.25,
            545.4,
        )
        assert status["gps_position"] == {"latitude_deg": -0.5, "longitude_deg": -67.25, "elevation_m": 545.4}
        silenced.set()
        lost = daemon.receive("status", lambda status: status["problems"] == ["the GPS has no fix"])
        assert lost["gps_position"] is None
        daemon.request(command="next")
        assert (
            daemon.receive("status", lambda status: status["measured_s"] > 1 and status["visit"] == 2)[
                "latitude_deg"
            ]
            is None
        )
        finals = daemon.finish()
    # The scene's clock starts at midnight.
    assert finals[0]["time"].startswith("2026-01-01T03:00:")
    replayed = results("replay", tmp_path / "survey", "--speed", "max", "--publish", ANY_PORT)
    assert [row["time"] for row in replayed] == [row["time"] for row in finals]


def test_the_time_can_be_typed(tmp_path):
    run = (*simulated_site(tmp_path), "--publish", ANY_PORT, "--seconds", 0.5, "--time")
    ahead = datetime.now(UTC) + timedelta(days=2, minutes=1)
    assert results(*run, ahead.isoformat(), cwd=tmp_path)[0]["time"].startswith("2026-01-03T00:0")
    assert "time" in mistake(*run, "10:15", cwd=tmp_path)


def test_control_beyond_loopback_needs_the_secret(tmp_path):
    with Daemon(
        tmp_path, *scene(tmp_path, ""), "--control", "tcp://0.0.0.0:*", "--secret", "reindeer"
    ) as daemon:
        for guess in (None, "", "reindee", "réindeer"):
            assert "secret" in daemon.request(command="next", secret=guess)["error"]
        assert results("ctl", "status", "--control", daemon.control, "--secret", "reindeer")["station"] == "1"
        assert "reindeer" not in str(daemon.receive("status"))
