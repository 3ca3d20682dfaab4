"""The verdict as it is published, stored, printed and obeyed."""

import json

import pytest

from tests.support.command import Daemon, query, results, rhophi
from tests.support.failing import failing
from tests.support.scenes import PAIR_SCENE, assert_published_answer
from tests.support.surveys import SITE, command, exported, record_survey


def demo(folder, more=""):
    (folder / "scene.toml").write_text(PAIR_SCENE + more)
    return "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 4


def saying(headline):
    return lambda message: message["rows"][0]["headline"] == headline


def test_it_is_published_follows_a_rejection_and_survives_a_crash(tmp_path):
    with Daemon(tmp_path, *demo(tmp_path)) as daemon:
        daemon.receive("verdict", saying("Good"))
        assert "Good. Stop, then move." in rhophi("ctl", "status", "--control", daemon.control).stdout
        assert daemon.request(command="reject")["verdict"]["level"] == "bad"
        daemon.receive("verdict", saying("Rejected"))
        daemon.request(command="next")
        daemon.receive("verdict", lambda message: message["visit"] == 2 and saying("Good")(message))
        daemon.receive("status", lambda status: status["visit"] == 2 and status["measured_s"] > 10)
        daemon.process.kill()
        daemon.process.wait()
        assert "station 1: Good. Stop, then move." in daemon.log
    rows = results("export", tmp_path / "survey", "--table", "verdict")
    assert [(row["level"], row["headline"]) for row in rows] == [("bad", "Rejected"), ("good", "Good")]
    assert len(query(tmp_path / "survey", "select * from history_verdict where visit_id = 2")) <= 4


def test_precise_but_spoilt_readings_stop_the_visit_without_reaching_the_target(tmp_path):
    demo(tmp_path)
    rhophi("simulate", "scene.toml", "--out", "pair.wav", "--seconds", 8, cwd=tmp_path)
    site = "channels = { ex = { input = 1 }, hy = { input = 2 } }\ncarriers = [{ frequency_hz = 17800 }]\n"
    (tmp_path / "raw.toml").write_text(site + "station = { target_percent = 5 }")
    with Daemon(tmp_path, "replay", "pair.wav", "--site", "raw.toml", "--speed", 4) as daemon:
        status = daemon.receive("status", lambda each: each["stop_reason"])
    assert (status["stop_reason"], status["verdict"]["level"]) == ("time_limit", "bad")
    assert status["waiting_cannot_help"]
    assert "uncalibrated" in status["verdict"]["flags"]


@pytest.fixture
def survey(tmp_path):
    stations = [("A", 100, False), ("B", 100, True), ("A", 130, False)]
    (tmp_path / "site.toml").write_text(SITE)
    return record_survey(
        tmp_path / "survey", [{"name": n, "rho_a": rho, "clipped": c} for n, rho, c in stations]
    )


def test_batch_runs_store_and_print_it(survey, tmp_path):
    expected = ["Good", "Clipped", "Repeat differs"]

    def headlines(folder):
        return [row["headline"] for row in exported(folder, "--table", "verdict")]

    assert headlines(survey) == expected
    done = rhophi("process", "site.toml", survey, "--out", "again", "--format", "json", cwd=tmp_path)
    assert headlines(tmp_path / "again") == expected
    assert all(each in done.stderr for each in ("station A: Good. Move on.", "station B: Clipped."))
    printed = command("process", tmp_path / "site.toml", survey, "--table", "verdict", "--format", "json")
    assert [row["headline"] for row in json.loads(printed)][:2] == expected[:2]

    rhophi("reprocess", survey, "--site", "site.toml", "--jobs", 1, cwd=tmp_path)
    assert [row["revision"] for row in exported(survey, "--table", "verdict")] == ["1"] * 3
    assert headlines(survey) == expected


def test_if_it_fails_the_readings_go_on_and_nothing_is_called_good(tmp_path):
    env = failing(tmp_path, "rhophi.dsp.quality.verdict.judge:StationJudge.verdict")
    with Daemon(tmp_path, *demo(tmp_path), env=env) as daemon:
        assert daemon.problem("the verdict failed")["verdict"]["headline"] == "No verdict"
        daemon.receive("status", lambda status: status["measured_s"] > 8)
        (reading,) = daemon.finish(status=1)
    assert_published_answer(reading)
