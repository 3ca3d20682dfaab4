"""A day's work against the real daemon: stations, commands, restarts and crashes."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

from rhophi import __version__
from rhophi.core.tables.readings import READING_FIELDS
from tests.support.command import (
    ANY_PORT,
    Daemon,
    mistake,
    query,
    reserved_port,
    results,
    rhophi,
    wait_until,
    with_constant,
)
from tests.support.outside import require_programs
from tests.support.scenes import PAIR_SCENE, assert_published_answer, without_time

CONTRACT_FIELDS = (
    "time, station, frequency_hz, label, method, element, re, im, std, rho_a, rho_a_std, phase_deg, "
    "phase_std, coherence, flags"
)
AWKWARD_NAME = '=../Øst "1"; <b>[red]\'7'


@pytest.fixture
def demo(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    return lambda *more, env=None: Daemon(
        tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 4, *more, env=env
    )


def test_stations_are_walked_stored_and_replayed(demo, tmp_path):
    survey = tmp_path / "survey"
    with demo() as daemon:
        first = daemon.settled("1")
        assert ", ".join(first["readings"][0]) == CONTRACT_FIELDS == ", ".join(READING_FIELDS)
        assert first["version"] == 1
        assert "Station 2: measuring" in rhophi("ctl", "next", "--control", daemon.control).stdout
        daemon.settled("2")
        assert "being measured already" in daemon.request(command="start")["error"]
        assert daemon.request(command="stop")["state"] == "stopped"
        last = daemon.receive("impedance", lambda message: message["final"])
        assert results("ctl", "latest", "--control", daemon.control) == last["readings"]
        watched = rhophi("watch", "--publish", daemon.publish, "--control", daemon.control, "--seconds", 1.5)
        assert "17.8 kHz  pll  zxy  rho_a" in watched.stderr
        assert daemon.request(command="start", station=AWKWARD_NAME)["station"] == AWKWARD_NAME
        daemon.settled(AWKWARD_NAME)
        assert daemon.request(command="missed", after_seq=first["seq"] - 1)["messages"][0] == first
        daemon.request(command="quit")
        finals = daemon.finish(None)

    assert [row["station"] for row in finals] == ["1", "2", AWKWARD_NAME]
    for row in finals:
        assert_published_answer(row)
    assert results("export", survey) == finals
    assert len(results("export", survey, "--history")) > 6
    assert "'=../Øst" in rhophi("export", survey).stdout
    assert AWKWARD_NAME in rhophi("export", survey, "--format", "table").stdout
    assert [
        row["clock_error_ppm"] for row in results("export", survey, "--table", "carriers")
    ] == pytest.approx([50] * 3, abs=1)
    assert {"measuring", "stopped", "finished"} == {
        row["state"] for row in results("export", survey, "--table", "status")
    }
    (run,) = query(survey, "select * from runs")
    assert run["software_version"] == __version__
    assert "scale = 200" in run["site_file"]
    assert len(list((survey / "raw").glob("*.wav"))) == 3

    (tmp_path / "site.toml").write_text(run["site_file"])
    assert without_time(results("replay", survey, "--speed", "max", "--publish", ANY_PORT)) == without_time(
        finals
    )
    assert without_time(results("process", tmp_path / "site.toml", survey)) == without_time(finals)


def test_a_killed_daemon_leaves_a_whole_survey_that_the_next_run_continues(demo, tmp_path):
    require_programs("soxi")
    survey = tmp_path / "survey"
    # A slow disk would let publishing go ahead of storing.
    with demo(env=with_constant(tmp_path, "rhophi.daemon.live_store._PATIENCE_S", 30.0)) as daemon:
        daemon.receive("status", lambda status: status["measured_s"] > 8)
        seen = daemon.settled()
        daemon.process.kill()
    assert query(survey, "pragma integrity_check") == [{"integrity_check": "ok"}]
    (final,) = results("export", survey)
    assert final["time"] >= seen["time"]
    (segment,) = (survey / "raw").glob("*.wav")
    assert soundfile.info(segment).duration > 2
    described = subprocess.run(["soxi", "-D", segment], capture_output=True, text=True, check=True)
    assert (float(described.stdout) > 2, described.stderr) == (True, "")

    with demo("--seconds", 3) as daemon:
        assert daemon.finish(None)[0]["station"] == "1"
    with demo("--seconds", 3) as daemon:
        assert daemon.finish(None)[0]["station"] == "2"
    replayed = results("replay", survey, "--speed", "max", "--publish", ANY_PORT)
    assert [row["station"] for row in replayed] == ["1", "2"]
    assert replayed[0]["flags"] == "gap"
    assert_published_answer(replayed[0] | {"flags": ""})


def test_bad_requests_are_refused_and_measuring_goes_on(demo):
    with demo() as daemon:
        for frames in (
            [b""],
            [b"\xff\x00"],
            [b"[]"],
            [b"{", b"x"],
            [b'{"command": "dance"}'],
            [b"[" * 50000],
        ):
            assert daemon.request(*frames)["ok"] is False
        for station in ("", "a\nb", "x" * 81, "\x1b[2J", ["list"]):
            assert "station" in daemon.request(command="next", station=station)["error"]
        assert_published_answer(daemon.settled("1")["readings"][0])


def test_a_port_or_survey_in_use_is_named(demo, tmp_path):
    with demo() as daemon:
        assert re.search("already in use.*--publish", mistake("demo", "--publish", daemon.publish))
        assert re.search(
            "already in use.*--control", mistake("demo", "--publish", ANY_PORT, "--control", daemon.control)
        )
        assert "another rhophi is writing" in mistake(
            "demo", "--publish", ANY_PORT, "--out", tmp_path / "survey"
        )
        assert daemon.finish(signal.SIGINT)
    with reserved_port() as port:
        assert "no daemon answers" in mistake("ctl", "status", "--control", f"tcp://127.0.0.1:{port}")


def test_dropouts_become_recorded_gaps(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE + "dropouts = [{ at_s = 2, length_s = 0.25 }]")
    options = ("--speed", "max", "--publish", ANY_PORT, "--web", "off")
    finals = results(
        "demo", "--scene", "scene.toml", "--seconds", 5, "--out", "survey", *options, cwd=tmp_path
    )
    assert finals[0]["flags"] == "gap"
    (gap,) = results("export", tmp_path / "survey", "--table", "gaps")
    assert (gap["time"], gap["length_s"]) == ("2026-01-01T00:00:02.000Z", 0.25)
    assert without_time(results("replay", tmp_path / "survey", *options)) == without_time(finals)


def test_the_subscriber_in_the_docs_prints_readings(demo, tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "messages.md").read_text("utf-8")
    script = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert len(script.splitlines()) <= 10
    with demo() as daemon, (tmp_path / "printed").open("w") as printed:
        script = script.replace(json.dumps("tcp://127.0.0.1:5556"), json.dumps(daemon.publish))
        subscriber = subprocess.Popen([sys.executable, "-u", "-c", script], stdout=printed)
        try:
            wait_until(lambda: re.search(r"zxy (299|300)\d", (tmp_path / "printed").read_text()))
        finally:
            subscriber.kill()
            subscriber.wait()
