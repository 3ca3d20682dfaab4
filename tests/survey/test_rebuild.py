"""The raw folder alone gives the survey again, with its marks."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from rhophi.core.errors import RhophiError
from tests.support.command import ANY_PORT, Daemon, query, results
from tests.support.scenes import PAIR_SCENE
from tests.support.surveys import SITE, command, exported, record_survey

MARKS = "select station, latitude_deg, elevation_m, position_source, rejected, note from visits"
OLD_STATIONS = [
    {"name": "A", "rho_a": 100, "position": (67.5, 26.5, 180), "note": "bog"},
    {"name": "B", "rho_a": 300, "rejected": True, "gap": 3},
]


@pytest.fixture(scope="module")
def day_once(tmp_path_factory):
    """Position, Reject, Repeat at station 1; a note at station 2."""
    folder = tmp_path_factory.mktemp("day")
    (folder / "scene.toml").write_text(PAIR_SCENE)
    command("simulate", folder / "scene.toml", "--out", folder / "site.wav", "--seconds", 0.1)
    with Daemon(folder, "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 3) as daemon:
        daemon.settled()
        daemon.request(command="position", latitude_deg=-0.5, longitude_deg=-67.25, elevation_m=12)
        daemon.request(command="reject")
        assert daemon.request(command="repeat")["latitude_deg"] == -0.5
        daemon.receive("impedance", lambda each: each["visit"] == 2 and not each["readings"][0]["flags"])
        daemon.request(command="next")
        daemon.request(command="note", text="=fence")
        daemon.settled("2")
        daemon.finish()
    return folder


@pytest.fixture
def day(day_once, tmp_path):
    return shutil.copytree(day_once, tmp_path / "day")


def values(rows):
    return [(row["station"], row["time"], row["flags"], pytest.approx(float(row["re"]))) for row in rows]


def zero_page_of(path, table):
    with closing(sqlite3.connect(path)) as db:
        ((page,),) = db.execute("select rootpage from sqlite_master where name = ?", [table])
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(bytes(4096))


@pytest.mark.parametrize("damage", ["missing", "garbage", "readings", "visits", "none"])
def test_a_rebuild_gives_the_readings_and_marks_and_keeps_the_old_file(day, damage):
    survey, path = day / "survey", day / "survey" / "survey.db"
    before, marks = exported(survey), query(survey, MARKS)
    assert [(row["flags"], row["latitude_deg"]) for row in before] == [
        ("rejected", "-0.5"),
        ("", "-0.5"),
        ("", ""),
    ]
    if damage == "missing":
        path.unlink()
    elif damage == "garbage":
        path.write_bytes(b"x" * 5000)
    elif damage != "none":
        zero_page_of(path, damage)
    old = [path.read_bytes()] if damage not in ("missing", "none") else []
    command("rebuild", survey, "--jobs", 1)
    assert (values(exported(survey)), query(survey, MARKS)) == (values(before), marks)
    assert [each.read_bytes() for each in survey.glob("survey-*.db")] == old


def test_replay_and_process_honour_the_marks(day):
    raw, before, marks = day / "survey" / "raw", exported(day / "survey"), query(day / "survey", MARKS)
    (day / "survey" / "survey.db").unlink()
    replayed = results("replay", raw, "--speed", "max", "--publish", ANY_PORT, "--out", day / "replayed")
    arguments = ("process", day / "site.toml", *sorted(raw.iterdir()))
    processed = json.loads(command(*arguments, "--out", day / "processed", "--format", "json"))
    assert values(replayed) == values(processed) == values(before)
    assert query(day / "replayed", MARKS) == query(day / "processed", MARKS) == marks
    assert "REFLAT=-0.5" in command(*arguments, "--format", "edi", "--station", "1")


def test_a_reprocessing_is_done_again(day):
    survey = day / "survey"
    (day / "half.toml").write_text((day / "site.toml").read_text().replace("scale = 200", "scale = 100"))
    command("reprocess", survey, "--site", day / "half.toml", "--jobs", 1)
    revised, measured = exported(survey), exported(survey, "--revision", 0)
    assert float(revised[0]["rho_a"]) == pytest.approx(float(measured[0]["rho_a"]) / 4)
    (survey / "survey.db").unlink()
    command("rebuild", survey, "--jobs", 1)
    assert values(exported(survey)) == values(revised)
    assert values(exported(survey, "--revision", 0)) == values(measured)


def test_a_damaged_database_gives_the_marks_that_no_journal_has_and_results_without_raw_data(tmp_path):
    survey = record_survey(tmp_path, OLD_STATIONS)
    before, marks, gaps = exported(survey), query(survey, MARKS), query(survey, "select * from gaps")
    next((survey / "raw").glob("0001_*")).unlink()
    zero_page_of(survey / "survey.db", "status")
    command("rebuild", survey)
    assert (values(exported(survey)), query(survey, MARKS)) == (values(before), marks)
    assert query(survey, "select * from gaps") == gaps
    for path in survey.glob("survey*.db"):
        path.unlink()
    command("rebuild", survey)
    assert query(survey, MARKS) == marks


def test_nothing_to_rebuild_from_changes_nothing(tmp_path):
    with pytest.raises(RhophiError, match="no survey"):
        command("rebuild", tmp_path)
    (tmp_path / "survey.db").write_bytes(b"x" * 5000)
    with pytest.raises(RhophiError, match="nothing has changed"):
        command("rebuild", tmp_path)
    assert sorted(each.name for each in tmp_path.glob("*.db*")) == ["survey.db"]


def test_of_two_visits_with_one_number_the_marked_one_is_rebuilt_and_the_other_named(tmp_path, caplog):
    survey = record_survey(tmp_path / "new", [{"name": "B", "rho_a": 300, "offset_s": 600.0}])
    lost = record_survey(tmp_path / "lost", [{"name": "A", "rho_a": 100}])
    shutil.copytree(lost / "raw", survey / "raw", dirs_exist_ok=True)
    command("ctl", "note", "fence", "--survey", survey)
    (survey / "survey.db").unlink()
    command("rebuild", survey, "--jobs", 1)
    assert query(survey, "select station, note from visits") == [{"station": "B", "note": "fence"}]
    assert "_A.wav belongs to no visit" in caplog.text


def test_two_runs_of_the_daemon_600_s_apart_are_joined_with_their_gap(tmp_path):
    for start in ("00:00", "10:02"):
        (tmp_path / "scene.toml").write_text(f"start_time = 2026-01-01T08:{start}Z\n{PAIR_SCENE}")
        with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", "--seconds", 2) as daemon:
            daemon.finish(None)
    command("simulate", tmp_path / "scene.toml", "--out", tmp_path / "site.wav", "--seconds", 0.1)
    command("process", tmp_path / "site.toml", tmp_path / "survey", "--join", "--out", tmp_path / "joined")
    (row,) = exported(tmp_path / "joined")
    assert (row["flags"], row["time"]) == ("gap", "2026-01-01T08:10:04.000Z")
    assert query(tmp_path / "joined", "select length_s from gaps") == [{"length_s": 600}]


@pytest.mark.parametrize("order", [1, -1])
def test_joined_runs_keep_the_time_between_them(tmp_path, order):
    (tmp_path / "site.toml").write_text(SITE)
    runs = [
        record_survey(tmp_path / f"{n}", [{"name": "A", "rho_a": 100, "offset_s": 604.0 * n}]) for n in (0, 1)
    ]
    command("process", tmp_path / "site.toml", *runs[::order], "--join", "--out", tmp_path / "joined")
    (row, *_), (last, *_) = exported(tmp_path / "joined"), exported(runs[1])
    assert (row["flags"], row["time"], float(row["rho_a"])) == (
        "gap",
        last["time"],
        pytest.approx(100, rel=0.01),
    )
    assert query(tmp_path / "joined", "select length_s from gaps") == [{"length_s": 600}]
