"""A part that raises costs only its own results, is named, and makes the exit status 1."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
import soundfile

from rhophi.simulator.output import write_recording
from rhophi.simulator.scene import load_scene
from tests.support.command import Daemon, mistake, query, results, rhophi
from tests.support.failing import failing
from tests.support.scenes import PAIR_SCENE, assert_published_answer
from tests.support.surveys import SITE, exported, record_survey

CARRIERS = "rhophi.dsp.carriers.estimator:CarrierEstimator"
MODELS = "\n[inversion]\nrho1 = 500\n"


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recording")
    (folder / "scene.toml").write_text(PAIR_SCENE)
    site = write_recording(load_scene(str(folder / "scene.toml")), folder / "a.wav", 8)
    site.write_text(site.read_text() + MODELS)
    return folder


@pytest.fixture
def folder(recording, tmp_path):
    return shutil.copytree(recording, tmp_path / "work")


def incomplete(folder, *arguments, env=None):
    done = rhophi(*arguments, "--format", "json", cwd=folder, env=env, status=1)
    assert "Traceback" not in done.stderr
    assert "the results are not complete" in done.stderr.splitlines()[-1]
    return json.loads(done.stdout), done.stderr


def process(folder, env, *files):
    return incomplete(folder, "process", "a.toml", *files or ["a.wav"], "--out", "survey", env=env)


def log_of(folder):
    return (folder / "survey" / "failures.log").read_text("utf-8")


@pytest.mark.parametrize(
    ("target", "part", "lost"),
    [
        ("rhophi.dsp.spectra.monitor:SpectraMonitor.__init__", "the estimator spectra", "spectra"),
        ("rhophi.dsp.spectra.monitor:SpectraMonitor.feed", "the estimator spectra", "spectra"),
        ("rhophi.dsp.spectra.monitor:SpectraMonitor.results", "the estimator spectra", "spectra"),
        ("rhophi.survey.derived.models:invert_readings", "the table models", "models"),
    ],
)
def test_a_monitor_or_a_derived_table_fails_alone(folder, target, part, lost):
    (reading,), said = process(folder, failing(folder, target))
    assert_published_answer(reading)
    assert f"{part} failed at station a: ZeroDivisionError: planted" in said
    assert "Traceback" in log_of(folder)
    for table in ("readings", "carriers", "spectra", "models"):
        assert bool(query(folder / "survey", f"select * from final_{table}")) == (table != lost)


@pytest.mark.parametrize(("call", "flags"), [(1, "gap"), (5, "processing_fault gap")])
def test_an_estimator_starts_afresh_and_its_longest_run_counts(folder, call, flags):
    (reading,), _ = process(folder, failing(folder, f"{CARRIERS}.feed", f"call == {call}"))
    assert reading["flags"] == flags
    assert_published_answer(reading | {"flags": ""})


def test_readings_that_could_not_be_checked_are_flagged(folder):
    (reading,), _ = process(folder, failing(folder, "rhophi.dsp.quality.channel_watch:ChannelWatch.feed"))
    assert reading["flags"] == "processing_fault"


def test_a_table_that_the_survey_lacks_does_not_cost_the_others(folder):
    results("process", "a.toml", "a.wav", "--out", "survey", cwd=folder)
    with closing(sqlite3.connect(folder / "survey" / "survey.db")) as db:
        db.execute("drop table models")
    _, said = process(folder, None)
    assert "storing the table models failed" in said
    assert [row["visit_id"] for row in query(folder / "survey", "select * from final_readings")] == [1, 2]


def test_one_stations_failure_does_not_cost_the_others(folder):
    for name in "bc":
        shutil.copy(folder / "a.wav", folder / f"{name}.wav")
    (folder / "broken.wav").write_bytes((folder / "a.wav").read_bytes()[:30])
    env = failing(folder, f"{CARRIERS}.results", "call == 2")
    readings, said = process(folder, env, "a.wav", "broken.wav", "b.wav", "c.wav")
    assert [row["station"] for row in readings] == ["a", "c"]
    assert "opening broken.wav failed" in said
    assert "the estimator carriers failed at station b" in said
    assert "broken.wav" in mistake("process", "a.toml", "a.wav", "broken.wav", "--join", cwd=folder)


def test_a_visit_that_fails_in_reprocessing_keeps_its_earlier_result(tmp_path):
    survey = record_survey(tmp_path / "survey", [{"name": name, "rho_a": 100} for name in "123"])
    (tmp_path / "site.toml").write_text(SITE)
    env = failing(tmp_path, f"{CARRIERS}.results", "call == 2")
    rhophi("reprocess", survey, "--site", "site.toml", "--jobs", "1", cwd=tmp_path, env=env, status=1)
    assert [row["revision"] for row in exported(survey, "--element", "zxy")] == ["1", "0", "1"]
    assert "visit 2 to 2" in log_of(tmp_path)
    assert "Traceback" in log_of(tmp_path)


@pytest.mark.parametrize(
    ("target", "error", "problem"),
    [
        (f"{CARRIERS}.feed", "ValueError()", "the estimator carriers failed"),
        ("rhophi.survey.measuring:Measuring.deliver_news", "ValueError()", "processing failed"),
        (
            "rhophi.survey.store:Store.earlier_readings",
            "sqlite3.DatabaseError('malformed')",
            "reading the survey failed",
        ),
    ],
)
def test_the_daemon_goes_on_recording(folder, target, error, problem):
    env = failing(folder, target, error=error)
    with Daemon(folder, "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 4, env=env) as daemon:
        failed_at_s = daemon.problem(problem)["measured_s"]
        later_s = daemon.receive("status", lambda status: status["measured_s"] > failed_at_s + 3)[
            "measured_s"
        ]
        daemon.finish(status=1)
    (segment,) = (folder / "survey" / "raw").glob("*.wav")
    assert soundfile.info(segment).duration > later_s - 1e-6
    assert "Traceback" in log_of(folder)


def test_a_command_that_raises_is_answered_and_the_next_one_obeyed(folder):
    env = failing(folder, "rhophi.survey.station_book:StationBook.next", "call == 1")
    with Daemon(folder, "demo", "--scene", "scene.toml", env=env) as daemon:
        daemon.receive("status")
        assert not daemon.request(command="next")["ok"]
        assert daemon.request(command="next")["station"] == "2"


def test_the_recorders_thread_outlives_any_error(folder):
    env = failing(folder, "rhophi.daemon.recorder:_SegmentFile.append")
    arguments = ["--speed", "max", "--seconds", 40, "--out", "survey"]  # more blocks than its queue holds
    with Daemon(folder, "demo", "--scene", "scene.toml", *arguments, env=env) as daemon:
        (reading,) = daemon.finish(None, status=1)
        assert "40 s of raw samples were not recorded" in daemon.log
    assert_published_answer(reading)
