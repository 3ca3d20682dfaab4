"""A visit's own layout and a station's new name: live, on a closed survey, and from the raw folder."""

import json
import shutil

import pytest

from rhophi.core.errors import RhophiError
from tests.support.command import ANY_PORT, Daemon, query, results, starting_with, wait_until
from tests.support.faults import HELD_PROCESSING
from tests.support.scenes import PAIR_SCENE, PHASE_DEG, RHO_A
from tests.support.surveys import SITE as RECORDED_SITE
from tests.support.surveys import command, exported, record_survey

# 1 V at full scale on 10 m, behind a gain of 500, is the scene's 200 mV/km.
SITE = """
source = { driver = "simulator", path = "scene.toml" }
carriers = [{ frequency_hz = 17800 }]
station.name = "L1-1"
channels.ex = { volts_full_scale = 1, gain = 500, dipole_m = 10 }
channels.hy = { scale = 0.02 }
"""


def relative(rows):
    return [(row["station"], row["flags"], round(float(row["rho_a"]) / RHO_A, 1)) for row in rows]


@pytest.fixture(scope="module")
def day_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    (folder / "scene.toml").write_text(PAIR_SCENE)
    (folder / "site.toml").write_text(SITE)

    def reads(visit, ratio):
        def is_it(message):
            (row,) = message["readings"]
            return message["visit"] == visit and not row["flags"] and relative([row])[0][2] == ratio

        return daemon.receive("impedance", is_it)

    with Daemon(folder, "run", "site.toml") as daemon:
        reads(1, 1)
        status = daemon.request(command="layout", layout={"ex": {"dipole_m": 5}})
        assert (status["layout"], status["site_layout"]["ex"]["dipole_m"]) == ({"ex": {"dipole_m": 5}}, 10)
        reads(1, 4)
        assert daemon.request(command="repeat")["layout"] == {"ex": {"dipole_m": 5}}
        reads(2, 4)
        assert daemon.request(command="next")["layout"] == {}
        reads(3, 1)
        assert daemon.request(command="rename", name="L7-20")["line"] == "L7"
        assert reads(3, 1)["station"] in ("L1-2", "L7-20")
        daemon.request(command="stop")
        daemon.receive("verdict", lambda message: message["visit"] == 3 and message["final"])
        daemon.request(command="layout", layout={"ex": {"dipole_m": 10 / 3}})
        assert reads(3, 9)["station"] == "L7-20"
        assert daemon.request(command="next")["station"] == "L7-21"
        reads(4, 1)
        daemon.request(command="layout", visit=1, layout={"ex": {"dipole_m": None}})
        daemon.problem("visit 1 to L1-1 is flagged old_layout")
        daemon.finish()
    return folder


@pytest.fixture
def survey(day_once, tmp_path):
    return shutil.copytree(day_once, tmp_path / "day") / "survey"


RIGHT = [("L1-1", "", 1), ("L1-1", "", 4), ("L7-20", "", 9), ("L7-21", "", 1)]


@pytest.mark.parametrize("cure", ["reprocess", "rebuild"])
def test_the_latest_visit_is_made_again_at_once_and_an_earlier_one_is_flagged_until_cured(
    survey, cure, caplog
):
    assert relative(exported(survey)) == [("L1-1", "old_layout", 4), *RIGHT[1:]]
    assert "visit 1 to L1-1 are from an earlier layout" in caplog.text
    assert exported(survey, "--table", "verdict")[0]["level"] == "bad"
    assert {row["station"] for row in query(survey, "select * from history_readings where visit_id = 3")} == {
        "L7-20"
    }
    command(cure, survey, "--jobs", 1)
    assert relative(exported(survey)) == RIGHT


def test_the_raw_folder_alone_has_the_layouts_and_names(survey):
    (survey / "survey.db").unlink()
    assert (
        relative(json.loads(command("process", survey.parent / "site.toml", survey, "--format", "json")))
        == RIGHT
    )
    assert relative(results("replay", survey, "--speed", "max", "--publish", ANY_PORT)) == RIGHT


def test_the_only_mark_of_a_visit_from_before_the_journal_can_be_taken_off(tmp_path):
    survey = record_survey(tmp_path, [{"name": "A", "rho_a": 100, "rejected": True}])
    for words in (("accept",), ("layout", "ex.dipole_m=20"), ("layout", "ex.dipole_m=")):
        command("ctl", *words, "--survey", survey)
    assert {row["flags"] for row in exported(survey)} == {""}


def test_a_kill_while_a_visit_is_made_again_leaves_its_old_results_flagged(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    env, survey = starting_with(tmp_path, HELD_PROCESSING), tmp_path / "survey"
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", env=env) as daemon:
        daemon.settled()
        daemon.request(command="stop")
        daemon.receive("verdict", lambda message: message["final"])
        (tmp_path / "hold").touch()
        daemon.request(command="layout", layout={"ex": {"azimuth_deg": 180}})
        wait_until(lambda: query(survey, "select * from visits where end_time = start_time"))
    assert exported(survey)[0]["flags"] == "old_layout"
    command("rebuild", survey, "--jobs", 1)
    (row,) = exported(survey)
    assert (row["flags"], float(row["phase_deg"])) == ("miswired", pytest.approx(PHASE_DEG - 180, abs=1))


def test_visits_with_different_layouts_are_not_joined(tmp_path):
    (tmp_path / "site.toml").write_text(RECORDED_SITE)
    survey = record_survey(tmp_path / "survey", [{"name": "A", "rho_a": 100}] * 2)
    command("ctl", "layout", "ex.dipole_m=20", "--survey", survey)
    with pytest.raises(RhophiError, match="differ in their layouts"):
        command("process", tmp_path / "site.toml", survey, "--join")


def test_a_closed_survey_from_before_the_journal_takes_every_mark(tmp_path):
    survey = record_survey(tmp_path, [{"name": name, "rho_a": 100, "note": "old"} for name in "ABA"])
    for words in (
        ("reject", "B"),
        ("note", "=new", "--visit", 2),
        ("position", "-0.5", "-67.25", "--station", "B"),
        ("rename", "Øst 1", "--station", "A"),
        ("layout", "ex.dipole_m=20"),
    ):
        command("ctl", *words, "--survey", survey)
    command("reprocess", survey, "--jobs", 1)
    expected = [
        ("Øst 1", "", 100, "old", None),
        ("B", "rejected", 100, "old\n=new", -0.5),
        ("Øst 1", "", 25, "old", None),
    ]
    for _ in range(2):
        rows = [row for row in exported(survey) if row["rho_a"]]
        assert [
            (row["station"], row["flags"], round(float(row["rho_a"])), visit["note"], visit["latitude_deg"])
            for row, visit in zip(rows, query(survey, "select * from visits"), strict=True)
        ] == expected
        (survey / "survey.db").unlink()
        command("rebuild", survey, "--jobs", 1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("next",), "needs a running daemon"),
        (("reject", "Z"), "no visit Z"),
        (("layout", "dipole=8"), "such as ex.dipole_m=8"),
        (("layout", "ex.length=8"), "dipole_m"),
        (("layout", "ex.dipole_m=0"), "cannot be 0"),
        (("layout", "ex.dipole_m=nan"), "finite"),
        (("layout", "ey.dipole_m=8"), "has only ex, hy, hz"),
        (("layout", "hz.azimuth_deg=8"), "has no azimuth_deg"),
        (("layout", "ex.contact_ohm=1000"), "add capacitance_pf"),
    ],
)
def test_a_mark_that_cannot_hold_is_refused_and_leaves_no_trace(tmp_path, words, cause):
    survey = record_survey(tmp_path, [{"name": "A", "rho_a": 100}])
    with pytest.raises(RhophiError, match=cause):
        command("ctl", *words, "--survey", survey)
    assert not (survey / "raw" / "journal.jsonl").exists()
