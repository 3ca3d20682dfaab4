"""Released migrations never change, and a survey that lacks the later ones is still read and added to."""

import json
import re
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from sqlite_utils import Database

from rhophi.survey.migrations import migrations
from tests.support.surveys import command, exported

HERE = Path(__file__).parent


def released_layouts():
    """For each released migration in order, the SQL of every table, index and view once it has run."""
    _, *parts = re.split(r"^-- migration (\w+)$", (HERE / "migrations.sql").read_text("utf-8"), flags=re.M)
    layouts, layout = {}, {}
    for name, statements in zip(parts[::2], parts[1::2], strict=True):
        layout = layout | {
            sql.split('"')[1]: sql.removesuffix(";") for sql in statements.strip().splitlines()
        }
        layouts[name] = layout
    return layouts


LAYOUTS = released_layouts()


def test_released_migrations_keep_their_names_their_order_and_what_they_make():
    with Database(memory=True) as db:
        names = [each.name for each in migrations.pending(db)]
        assert (migrations.name, names[: len(LAYOUTS)]) == ("survey", list(LAYOUTS))
        for (name, layout), following in zip(LAYOUTS.items(), [*names[1:], None], strict=False):
            migrations.apply(db, stop_before=following)
            made = db.execute("select name, sql from sqlite_master where tbl_name != '_sqlite_migrations'")
            assert {key: " ".join(sql.split()) for key, sql in made if sql} == layout, f"{name} was edited"


def cut_back(path, last_migration):
    """Makes the survey anew as that migration left it, with all of its rows that fit."""
    whole = path.rename(path.with_name("whole"))
    with closing(sqlite3.connect(path)) as db:
        db.execute("attach ? as whole", [str(whole)])
        (bookkeeping,) = db.execute(
            "select sql from whole.sqlite_master where name = '_sqlite_migrations'"
        ).fetchone()
        for name, sql in ({"_sqlite_migrations": bookkeeping} | LAYOUTS[last_migration]).items():
            db.execute(sql)
            if sql.startswith("CREATE TABLE"):
                columns = ", ".join(f'"{row[1]}"' for row in db.execute(f"pragma main.table_info({name})"))
                db.execute(f"insert into main.{name} select {columns} from whole.{name}")
        later = list(LAYOUTS)[list(LAYOUTS).index(last_migration) + 1 :]
        db.executemany("delete from main._sqlite_migrations where name = ?", [[name] for name in later])
        db.commit()
    whole.unlink()


@pytest.fixture(params=list(LAYOUTS)[:-1])
def older(request, tmp_path):
    release = "0.2.0" if request.param == "add_verdict" else "0.1.0"
    with zipfile.ZipFile(HERE / f"{release}.zip") as files:
        files.extractall(tmp_path)
    cut_back(tmp_path / "survey" / "survey.db", request.param)
    return tmp_path / "survey"


@pytest.fixture(scope="module")
def wires(tmp_path_factory):
    """Their results go into a table of one of the last migrations."""
    folder = tmp_path_factory.mktemp("wires")
    command("simulate", "wires", "--seconds", 10, "--out", folder / "wires.wav")
    return folder / "wires.toml", folder / "wires.wav"


def assert_holds_its_reading(survey):
    (stored,) = json.loads((survey.parent / "readings.json").read_text("utf-8"))
    (row,) = json.loads(command("export", survey, "--format", "json"))
    assert row.items() >= stored.items()


def test_an_older_survey_is_read_whole(older):
    assert_holds_its_reading(older)
    (carrier,) = exported(older, "--table", "carriers")
    assert (carrier["station"], float(carrier["latitude_deg"])) == ("L1-Øst 1", -0.5)
    assert exported(older, "--table", "mutual_impedance") == []


def test_an_older_survey_is_added_to(older, wires):
    command("process", *wires, "--out", older)
    assert_holds_its_reading(older)
    assert [row["station"] for row in exported(older, "--table", "visits")] == ["L1-Øst 1", "W-001"]
    assert any(row["rho_abs"] for row in exported(older, "--table", "mutual_impedance"))
