"""The real daemon with a database that is copied without its log, damaged, deleted, or on a full disk."""

import os
import re
import shutil
import signal
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from rhophi.core.errors import RhophiError
from rhophi.survey.raw_visits import find_raw_visits
from rhophi.survey.results import SurveyResults
from tests.support.command import Daemon, query, wait_until
from tests.support.disks import fill, small_disk
from tests.support.scenes import PAIR_SCENE, RHO_A
from tests.support.surveys import command, exported, record_survey, zero_page


def simulating(folder, survey, env=None):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    return Daemon(
        folder, "demo", "--scene", "scene.toml", "--out", survey, "--speed", 2, "--web", "off", env=env
    )


def file_alone(survey, folder):
    """The visits and the stations with a final reading in a copy of survey.db without its log."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    shutil.copy(survey / "survey.db", folder)
    try:
        finals = query(folder, "select visit_id from reports where final and estimator = 'verdict'")
        return query(folder, "select * from visits"), {row["visit_id"] for row in finals}
    except sqlite3.DatabaseError:  # copied while it was being written
        return [], set()


def assert_readings(survey, stations):
    rows = [row for row in exported(survey) if row["element"] == "zxy"]
    assert [row["station"] for row in rows] == stations
    assert float(rows[-1]["rho_a"]) == pytest.approx(RHO_A, rel=0.01)
    return rows


def test_the_file_alone_holds_every_finished_visit_and_mark(tmp_path, caplog):
    survey, copy = tmp_path / "survey", tmp_path / "copy"
    with simulating(tmp_path, survey) as daemon:
        daemon.settled("1")
        assert [row["station"] for row in file_alone(survey, copy)[0]] == ["1"]
        daemon.request(command="note", text="by the fence")
        wait_until(lambda: [row["note"] for row in file_alone(survey, copy)[0]] == ["by the fence"])

        # Another program in the middle of a query holds this up, which is said, and made up for.
        with closing(sqlite3.connect(survey / "survey.db", isolation_level=None)) as other:
            other.execute("begin")
            other.execute("select * from visits").fetchall()
            daemon.request(command="next")
            daemon.problem("only in survey.db-wal")
        wait_until(lambda: file_alone(survey, copy)[1] == {1})

        daemon.settled("2")
        daemon.request(command="next")
        daemon.settled("3")
        wait_until(lambda: file_alone(survey, copy)[1] == {1, 2})
        assert_readings(survey, ["1", "2", "3"])
        assert not caplog.messages  # the visit under way is no loss
    for each in survey.glob("survey.db-*"):
        each.unlink()
    rows = exported(survey)
    assert [(row["station"], row["note"]) for row in rows[:2]] == [("1", "by the fence"), ("2", "")]
    (warning,) = caplog.messages
    assert re.search("visit 3 to 3,.* rhophi rebuild", warning)
    command("rebuild", survey, "--jobs", 1)
    caplog.clear()
    assert_readings(survey, ["1", "2", "3"])
    assert not caplog.messages


def test_she_measures_on_at_once_when_the_database_is_damaged_or_vanishes(tmp_path, caplog):
    first = [{"name": "L1-1", "rho_a": 100}, {"name": "L1-2", "rho_a": 200}]
    survey = record_survey(tmp_path / "survey", first)
    zero_page(survey / "survey.db", 5)
    damaged = (survey / "survey.db").read_bytes()
    with simulating(tmp_path, survey) as daemon:
        status = daemon.problem("rhophi rebuild")
        assert (status["visit"], status["station"]) == (3, "L1-3")
        (kept,) = survey.glob("survey-damaged-*.db")
        assert kept.read_bytes() == damaged
        assert kept.name in daemon.log
        daemon.settled("L1-3")
        if os.name == "posix":  # Windows lets nobody delete an open file
            (survey / "survey.db").unlink()
            daemon.problem("survey.db was missing")
        daemon.finish()
    assert_readings(survey, ["L1-3"])
    assert "visits 1 to L1-1, 2 to L1-2," in caplog.text
    command("rebuild", survey, "--jobs", 1)
    assert_readings(survey, ["L1-1", "L1-2", "L1-3"])


def test_damage_during_a_run_does_not_end_the_saving(tmp_path):
    survey = tmp_path / "survey"
    with simulating(tmp_path, survey) as daemon:
        daemon.settled("1")
        # A zeroed page could hide behind SQLite's cache. A new schema is read at once.
        with closing(sqlite3.connect(survey / "survey.db", timeout=60)) as other, other:
            other.execute("pragma writable_schema = on")
            other.execute("update sqlite_master set sql = 'CREATE garbage' where name = 'readings'")
            other.execute("pragma schema_version = 1000")
        daemon.problem("was damaged")
        daemon.request(command="next")
        daemon.settled("2")
        daemon.finish(status=1)
    assert_readings(survey, ["1", "2"])


@pytest.mark.parametrize("has_second_disk", [True, False])
def test_ctrl_c_on_a_full_disk_puts_the_rest_in_a_second_place(
    tmp_path, monkeypatch, caplog, has_second_disk
):
    with small_disk(tmp_path / "disk", 300_000_000) as disk:
        monkeypatch.setenv("RHOPHI_RESCUE", str(tmp_path / "home" if has_second_disk else disk))
        (tmp_path / "home").mkdir()
        monkeypatch.setenv("TMPDIR", str(tmp_path))
        monkeypatch.setattr(tempfile, "tempdir", None)
        survey, stations = disk / "survey", ["1", "2", "3", "4"]
        with simulating(tmp_path, survey) as daemon:
            daemon.settled("1")
            daemon.request(command="note", text="before")
            fill(disk / "films")
            daemon.problem("readings are not being saved")
            for station in stations[1:]:
                daemon.request(command="next")
                daemon.settled(station)
            # The journal's last block has some room, which this note is too long for.
            is_noted = daemon.request(command="note", text="\u20ac" * 2000)["ok"]
            assert is_noted == has_second_disk
            printed = daemon.finish(signal.SIGINT, status=1)
        rescue = Path(re.search(r"so they are in (\S+);", daemon.log)[1])
        assert rescue.is_relative_to(tmp_path / "home") == has_second_disk
        notes = ["before", "", "", "\u20ac" * 2000 * is_noted]
        assert [row["note"] for row in assert_readings(rescue, stations)] == notes
        exported(survey)
        assert str(rescue) in caplog.text
        with pytest.raises(RhophiError, match="disk"):
            command("rebuild", survey, "--jobs", 1)

        (disk / "films").unlink()
        moved = shutil.copytree(survey, tmp_path / "moved")
        if has_second_disk:  # the rescue folder must not depend on it
            (moved / "survey.db").unlink()
        command("rebuild", moved, "--jobs", 1)
        assert not rescue.exists()
        rows = assert_readings(moved, stations)
        assert [row["note"] for row in rows] == notes
        with SurveyResults(moved) as results:
            assert [visit.lack is None for visit in find_raw_visits(results)][1:] == [has_second_disk] * 3
            assert results.lag() is None
        assert [float(row["rho_a"]) for row in rows] == [row["rho_a"] for row in printed]
        assert all(row["start_time"] < row["end_time"] for row in query(moved, "select * from visits"))
