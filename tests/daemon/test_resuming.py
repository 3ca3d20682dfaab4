"""A run that follows a crash, against the real daemon."""

import shutil

import pytest
import soundfile

from rhophi.drivers.recordings.segments import inspect_segment
from tests.support.command import ANY_PORT, Daemon, query, results, starting_with, wait_until
from tests.support.faults import HELD_PROCESSING
from tests.support.gps import DIALECTS, PLACE, receiver
from tests.support.scenes import EARTH, PAIR_SCENE, PHASE_DEG, RHO_A
from tests.support.surveys import command, exported
from tests.support.wire import needs_terminals, scripted_port

MT_SCENE = """
seed = 3
sample_rate_hz = 8
earth.layers = [{ rho_ohm_m = 100 }]
natural = {}
[channels]
ex = { scale = 200, noise = 0.002 }
ey = { scale = 200, noise = 0.002 }
hx = { scale = 200, noise = 3e-5 }
hy = { scale = 200, noise = 3e-5 }
"""
MT_LENGTH_S = 4000
SITE = """
source = { driver = "simulator", path = "scene.toml" }
carriers = [{ frequency_hz = 17800 }]
channels = { ex = { scale = 200 }, hy = { scale = 0.02 } }
station.name = "1"
"""
HELD_UNTIL_A_FIX = """
import os, time
from rhophi.daemon.backlog import Backlog
from rhophi.daemon.resumption import Resumption

take, watch = Backlog.take, Resumption.watch_position
Backlog.take = lambda self, wait_s: time.sleep(wait_s) if os.path.exists("hold") else take(self, wait_s)
Resumption.watch_position = lambda self, fix: (watch(self, fix), fix and open("fix", "w").close())
"""
QUIETLY = "--headless", "--publish", ANY_PORT, "--web", "127.0.0.1:*"
OTHER_EARTH = PAIR_SCENE.replace(EARTH, "earth.layers = [{ rho_ohm_m = 2000 }]\n")


def killed_at_a_station(folder, site=SITE):
    """Station 1 is finished, and 2 is cut short with a position and a note."""
    (folder / "scene.toml").write_text(PAIR_SCENE)
    (folder / "site.toml").write_text(site)
    with Daemon(folder, "run", "site.toml") as daemon:
        daemon.settled()
        daemon.request(command="next")
        daemon.request(command="note", text="bog")
        if "gps" not in site:
            daemon.request(command="position", latitude_deg=67.5, longitude_deg=26.5)
        daemon.settled("2")
        daemon.receive("status", lambda status: status["measured_s"] > 2.5 and status["latitude_deg"])


@pytest.fixture(scope="module")
def crashed_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crashed")
    killed_at_a_station(folder)
    return folder


@pytest.fixture
def crashed(crashed_once, tmp_path):
    return shutil.copytree(crashed_once, tmp_path / "field")


def recorded_s(segment):
    return inspect_segment(segment).frame_count / inspect_segment(segment).header.info.sample_rate_hz


def visits(survey):
    return [
        (row["station"], row["latitude_deg"], row["note"], row["rejected"])
        for row in query(survey, "select * from visits")
    ]


def assert_raw_folder_gives_the_same(survey):
    before, stored = exported(survey), visits(survey)
    for path in survey.glob("survey.db*"):
        path.unlink()
    command("rebuild", survey, "--jobs", 1)
    assert visits(survey) == stored
    for old, new in zip(before, exported(survey), strict=True):
        assert (old["time"], old["flags"]) == (new["time"], new["flags"])
        assert float(new["rho_a"]) == pytest.approx(float(old["rho_a"]), rel=1e-5)


def test_the_visit_goes_on_with_its_marks_and_samples_and_a_clean_stop_ends_it(crashed):
    survey = crashed / "survey"
    cut_error = float(exported(survey)[-1]["rho_a_std"])
    with Daemon(crashed, "run", "site.toml", "--seconds", 2) as daemon:
        status = daemon.receive("status", lambda status: status["gap_count"])
        (final,) = daemon.finish(None)
    assert (status["station"], status["visit"], status["latitude_deg"]) == ("2", 2, 67.5)
    assert "cut short, and is resumed" in status["resumed"]
    assert status["measured_s"] > 2.5
    assert (final["flags"], final["rho_a"]) == ("gap", pytest.approx(RHO_A, rel=0.01))
    assert final["phase_deg"] == pytest.approx(PHASE_DEG, abs=0.3)
    assert final["rho_a_std"] < cut_error
    assert visits(survey) == [("1", None, "", 0), ("2", 67.5, "bog", 0)]
    assert [row["visit_id"] for row in query(survey, "select * from gaps")] == [2]
    assert_raw_folder_gives_the_same(survey)

    with Daemon(crashed, "run", "site.toml", "--seconds", 1) as daemon:
        assert daemon.receive("status")["resumed"] is None
        assert daemon.finish(None)[0]["station"] == "3"


@pytest.mark.parametrize(
    "scene", [OTHER_EARTH, PAIR_SCENE.replace("scale = 200", "scale = 200, invert = true")]
)
def test_sensors_that_have_moved_begin_a_new_visit_and_the_old_one_keeps_its_value(crashed, scene):
    (crashed / "scene.toml").write_text(scene)
    with Daemon(crashed, "run", "site.toml") as daemon:
        status = daemon.receive(
            "status", lambda status: status["station"] == "3" and status["measured_s"] > 2
        )
        old, new = daemon.finish()
    assert "sensors have moved" in status["resumed"]
    assert (old["station"], old["flags"], old["rho_a"]) == ("2", "", pytest.approx(RHO_A, rel=0.01))
    expected = (2000, 45) if scene == OTHER_EARTH else (RHO_A, PHASE_DEG - 180)
    assert (new["rho_a"], new["phase_deg"]) == pytest.approx(expected, rel=0.01)
    assert visits(crashed / "survey")[1:] == [("2", 67.5, "bog", 0), ("3", None, "", 0)]
    assert not query(crashed / "survey", "select * from gaps")
    assert_raw_folder_gives_the_same(crashed / "survey")


def test_next_during_the_taking_up_sets_the_stray_samples_aside_and_nothing_takes_them_for_a_visit(crashed):
    survey = crashed / "survey"
    (crashed / "scene.toml").write_text(OTHER_EARTH)
    (crashed / "hold").touch()
    with Daemon(crashed, "run", "site.toml", env=starting_with(crashed, HELD_PROCESSING)) as daemon:
        wait_until(lambda: len(paths := sorted(survey.glob("raw/0002*"))) > 1 and recorded_s(paths[-1]) > 2.5)
        daemon.request(command="rename", name="2b")
        assert daemon.request(command="next", station="3")["visit"] == 3
        (crashed / "hold").unlink()
        seen = []
        daemon.receive("impedance", lambda each: seen.append(each["visit"]) or each["visit"] == 3)
        assert seen == sorted(seen)
        assert {row["station"] for row in daemon.request(command="latest")["readings"]} == {"3"}
        daemon.request(command="note", text="old", station="2b")
        daemon.finish()
    command("ctl", "note", "new", "--survey", survey)
    command("ctl", "accept", "2b", "--survey", survey)
    assert visits(survey)[1:] == [
        ("2b", 67.5, "bog\nold", 0),
        ("3", None, "new", 0),
        ("2b", None, "measured after a restart, with the sensors moved", 1),
    ]
    assert float(exported(survey)[1]["rho_a"]) == pytest.approx(RHO_A, rel=0.01)


def test_a_layout_given_during_the_taking_up_does_not_hide_a_move(crashed):
    (crashed / "scene.toml").write_text(OTHER_EARTH)
    (crashed / "hold").touch()
    with Daemon(crashed, "run", "site.toml", env=starting_with(crashed, HELD_PROCESSING)) as daemon:
        assert daemon.request(command="layout", layout={"ex": {"azimuth_deg": 180}})["layout"]
        (crashed / "hold").unlink()
        daemon.settled("3")
        old, new = daemon.finish()
    assert (old["rho_a"], old["phase_deg"]) == pytest.approx((RHO_A, PHASE_DEG - 180), rel=0.01)
    assert (new["rho_a"], new["phase_deg"]) == pytest.approx((2000, 45), rel=0.02)


def test_renaming_and_reprocessing_before_the_restart_cost_nothing_that_comes_after_it(crashed):
    survey = crashed / "survey"
    command("ctl", "rename", "first", "--station", "1", "--survey", survey)
    command("reprocess", survey, "--jobs", 1, "--partial")
    (final,) = results("run", "site.toml", "--seconds", 1, *QUIETLY, cwd=crashed)
    assert (final["station"], final["flags"]) == ("2", "gap")
    for revision in ("0", "1"):
        last = exported(survey)[-1]
        assert (last["time"], last["revision"]) == (final["time"], revision)
        command("rebuild", survey, "--jobs", 1)


@pytest.mark.parametrize("cause", ["the site file has changed", "it has been rejected"])
def test_a_visit_that_cannot_go_on_gives_way_to_a_new_one_at_the_same_place(crashed, cause):
    if "rejected" in cause:
        command("ctl", "reject", "--survey", crashed / "survey")
    else:
        (crashed / "site.toml").write_text(SITE.replace("scale = 200", "scale = 100"))
    with Daemon(crashed, "run", "site.toml") as daemon:
        status = daemon.receive("status")
    assert (status["station"], status["visit"], status["latitude_deg"]) == ("2", 3, 67.5)
    assert cause in status["resumed"]


def test_a_visit_of_the_day_before_is_not_resumed(crashed):
    (crashed / "scene.toml").write_text("start_time = 2026-01-02T08:00:00Z\n" + PAIR_SCENE)
    with Daemon(crashed, "run", "site.toml") as daemon:
        status = daemon.receive("status")
    assert (status["station"], status["latitude_deg"]) == ("3", None)
    assert "32.0 h ago" in status["resumed"]


@needs_terminals
def test_the_gps_tells_a_move_over_the_same_ground_also_if_next_comes_first(tmp_path, monkeypatch):
    with scripted_port(tmp_path / "gps", receiver()):
        killed_at_a_station(tmp_path, f'{SITE}gps.port = "{tmp_path / "gps"}"')
    elsewhere = [each.replace(PLACE, PLACE.replace("0030.000", "0030.100")) for each in DIALECTS["4.10"]]
    monkeypatch.setitem(DIALECTS, "4.10", elsewhere)
    hasty = shutil.copytree(tmp_path / "survey", tmp_path / "hasty")
    with scripted_port(tmp_path / "gps", receiver()), Daemon(tmp_path, "run", "site.toml") as daemon:
        daemon.receive("status", lambda status: status["station"] == "3" and status["latitude_deg"])
        daemon.finish()
    assert [visit[1] for visit in visits(tmp_path / "survey")[1:]] == [-0.5, pytest.approx(-0.501667)]

    (tmp_path / "hold").touch()
    env = starting_with(tmp_path, HELD_UNTIL_A_FIX)
    with (
        scripted_port(tmp_path / "gps", receiver()),
        Daemon(tmp_path, "run", "site.toml", "--out", hasty, env=env) as daemon,
    ):
        wait_until((tmp_path / "fix").exists)
        daemon.request(command="next")
        (tmp_path / "hold").unlink()
        old, *_ = daemon.finish()
    assert old["flags"] == ""
    assert [(station, rejected) for station, *_, rejected in visits(hasty)[1:]] == [
        ("2", 0),
        ("3", 0),
        ("2", 1),
    ]


def test_an_mt_station_killed_half_way_reaches_the_period_of_one_that_was_not(tmp_path):
    def demo(out, *more):
        return Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", out, *more)

    def curve(daemon):
        rows = [row for row in daemon.finish(None) if row["element"] == "zxy"]
        assert {row["station"] for row in rows} == {"1"}
        return {row["frequency_hz"]: row for row in rows if row["flags"] in ("", "gap")}

    (tmp_path / "scene.toml").write_text(MT_SCENE)
    with demo("whole", "--speed", "max", "--seconds", MT_LENGTH_S) as daemon:
        whole = curve(daemon)
    with demo("cut", "--speed", 400) as daemon:
        daemon.receive("status", lambda status: status["measured_s"] > 0.4 * MT_LENGTH_S)
    (segment,) = (tmp_path / "cut" / "raw").glob("*.wav")
    cut_s = soundfile.info(segment).duration
    (tmp_path / "scene.toml").write_text(f"start_time = {1767225600 + round(cut_s) + 240}\n{MT_SCENE}")
    with demo("cut", "--speed", "max", "--seconds", MT_LENGTH_S - cut_s - 240) as daemon:
        resumed = curve(daemon)
    assert len(visits(tmp_path / "cut")) == 1
    assert min(resumed) == min(whole) < 0.01
    for row in (resumed[frequency_hz] for frequency_hz in sorted(whole)[:5]):
        assert abs(row["rho_a"] - 100) < 4 * row["rho_a_std"]
