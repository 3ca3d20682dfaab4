"""A database that is damaged, behind its raw data or on a read-only medium, in every command that reads."""

import random
import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import rhophi
from rhophi.core.errors import RhophiError
from rhophi.core.stream import Visit
from rhophi.formats.journal import Marked, append_entries
from rhophi.survey.results import SurveyResults
from rhophi.survey.store import Store
from tests.support.command import mistake, query
from tests.support.disks import fill, read_only, small_disk
from tests.support.surveys import DAMAGES, PAGE_BYTES, SITE, command, exported, record_survey, zero_page

STATIONS = [{"name": f"L1-{n}", "rho_a": 100 * n, "position": (50, 8 + n / 1000, None)} for n in (1, 2, 3)]
READERS = {
    "export": lambda survey, _: command("export", survey),
    "plot": lambda survey, out: command("plot", "profile", survey, "--out", out / "profile.png"),
    "invert": lambda survey, _: command("invert", survey, "--rho1", 5),
    "check": lambda survey, _: command("check", survey),
    "reprocess": lambda survey, out: command("reprocess", survey, "--site", out / "site.toml", "--jobs", 1),
    "the API": lambda survey, _: rhophi.open_survey(survey).rows(),
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Its site file is long, as with tables of responses, so that it runs over several pages."""
    return record_survey(tmp_path_factory.mktemp("sound") / "survey", STATIONS, SITE + "# coil\n" * 2000)


@pytest.fixture
def survey(sound, tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    return shutil.copytree(sound, tmp_path / "survey")


def stations_in(survey):
    return [row["station"] for row in exported(survey, "--element", "zxy")]


def contents(survey):
    with closing(sqlite3.connect(survey / "survey.db")) as db:
        return list(db.iterdump())


@pytest.mark.parametrize("damage", DAMAGES)
def test_every_command_names_the_cure_and_leaves_the_file_alone(survey, tmp_path, damage):
    path = survey / "survey.db"
    DAMAGES[damage](path, random.Random(1))
    before = path.exists() and path.read_bytes()
    process = ("process", tmp_path / "site.toml", min(survey.glob("raw/*.wav")), "--out", survey)
    for reader in [*READERS.values(), lambda *_: command(*process)]:
        with pytest.raises(RhophiError, match=r"survey\.db is (damaged|empty|missing);.* rhophi rebuild "):
            reader(survey, tmp_path)
    assert (path.exists() and path.read_bytes()) == before


def test_the_message_is_one_line_with_a_command_that_can_be_typed(survey):
    folder = survey.rename(survey.with_name("day one"))
    zero_page(folder / "survey.db", 3)
    assert mistake("export", "day one", cwd=folder.parent).replace('"', "'").endswith("rebuild 'day one'")


def test_no_zeroed_page_that_held_anything_goes_unnoticed(survey, sound):
    path, whole, unnoticed = survey / "survey.db", contents(sound), 0
    for page in range(path.stat().st_size // PAGE_BYTES):
        shutil.copy(sound / "survey.db", path)
        zero_page(path, page)
        try:
            SurveyResults(survey).__exit__(None, None, None)
        except RhophiError as error:
            assert "rhophi rebuild" in str(error)  # noqa: PT017
        else:
            assert contents(survey) == whole
            unnoticed += 1
    assert unnoticed <= query(sound, "pragma freelist_count")[0]["freelist_count"]


def test_a_file_that_lacks_its_last_byte_is_damaged(survey):
    path = survey / "survey.db"
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(RhophiError, match="is damaged"):
        exported(survey)


def test_text_that_was_spoilt_within_a_sound_page_names_the_cure_too(survey):
    path = survey / "survey.db"
    path.write_bytes(path.read_bytes().replace(b"zxy", b"\xff\xfe\xff"))
    with pytest.raises(RhophiError, match="rhophi rebuild"):
        exported(survey)


@pytest.mark.parametrize("reader", READERS)
def test_every_reader_names_the_visits_that_the_database_lacks(survey, tmp_path, caplog, reader):
    shutil.copy(survey / "survey.db", tmp_path / "earlier.db")
    record_survey(survey, [{"name": "L1-4", "rho_a": 400}])
    shutil.copy(tmp_path / "earlier.db", survey / "survey.db")
    READERS[reader](survey, tmp_path)
    (warning,) = [each for each in caplog.messages if "rhophi rebuild" in each]
    assert "visit 4 to L1-4," in warning


def test_a_mark_that_only_the_journal_has_is_named(survey, caplog):
    ((run,),) = (row.values() for row in query(survey, "select uuid from runs"))
    append_entries(survey / "raw", [Marked(run=run, visit=2, station="L1-2", mark="reject")])
    exported(survey)
    assert "lacks marks on visit 2 to L1-2; to complete it, run: rhophi rebuild" in caplog.text


def test_a_complete_survey_is_read_without_a_word(survey, caplog):
    assert stations_in(survey) == ["L1-1", "L1-2", "L1-3"]
    assert not caplog.messages


def test_an_export_of_nothing_is_never_silent(survey, tmp_path, caplog):
    Store(tmp_path / "new").close()
    assert exported(tmp_path / "new") == []
    assert "no rows are exported" in caplog.text
    shutil.copy(tmp_path / "new" / "survey.db", survey)
    with pytest.raises(RhophiError, match="nothing to export until you run: rhophi rebuild"):
        exported(survey)


def test_a_reader_keeps_its_view_and_does_not_keep_the_file_from_being_completed(survey, tmp_path):
    with SurveyResults(survey) as reader, closing(sqlite3.connect(survey / "survey.db")) as keeping_the_log:
        keeping_the_log.execute("select * from visits").fetchall()
        rows = reader.placed_rows(history=True)
        first = next(rows)
        record_survey(survey, [{"name": "L1-4", "rho_a": 400, "note": "wet"}])
        (tmp_path / "copy").mkdir()
        shutil.copy(survey / "survey.db", tmp_path / "copy")
        assert {row["station"] for row in [first, *rows, *reader.placed_rows()]} == {"L1-1", "L1-2", "L1-3"}
    assert exported(tmp_path / "copy")[-1]["note"] == "wet"


def with_a_log(survey, folder):
    """As a kill leaves it: the last note is only in survey.db-wal."""
    with closing(sqlite3.connect(survey / "survey.db")) as db:
        with db:
            db.execute("update visits set note = 'only in the log'")
        return shutil.copytree(survey, folder)


@pytest.mark.parametrize("reader", [each for each in READERS if each != "reprocess"])
def test_a_closed_survey_is_read_on_a_read_only_medium(survey, tmp_path, reader):
    with read_only(survey, tmp_path / "card") as card:
        assert READERS[reader](card, tmp_path) == READERS[reader](survey, tmp_path / "again")


@pytest.mark.parametrize("keeps_index", [True, False])
def test_the_log_of_a_killed_run_counts_on_a_read_only_medium(survey, tmp_path, keeps_index):
    killed = with_a_log(survey, tmp_path / "killed")
    if not keeps_index:
        (killed / "survey.db-shm").unlink()
    with read_only(killed, tmp_path / "card #1 100%") as card:
        assert {row["note"] for row in exported(card)} == {"only in the log"}


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_an_older_survey_is_read_on_a_read_only_medium(tmp_path, release):
    with zipfile.ZipFile(Path(__file__).parents[1] / "released" / f"{release}.zip") as files:
        files.extractall(tmp_path)
    with read_only(tmp_path / "survey", tmp_path / "card #1 100%") as card:
        assert exported(card) == exported(tmp_path / "survey") != []
        with pytest.raises(RhophiError, match="Read-only file system"):
            Store(card)


def test_a_survey_is_read_on_a_full_disk(survey, tmp_path):
    with small_disk(tmp_path / "disk", 10_000_000) as disk:
        shutil.copytree(survey, disk / "survey")
        fill(disk / "films")
        assert stations_in(disk / "survey") == ["L1-1", "L1-2", "L1-3"]


def test_a_visit_that_is_entered_from_raw_has_its_gaps(tmp_path):
    survey = record_survey(tmp_path / "survey", [{"name": "1", "rho_a": 100, "gap": 3}])
    (gap,) = query(survey, "select * from gaps")
    Store(tmp_path / "new").close()
    shutil.copy(tmp_path / "new" / "survey.db", survey)
    with closing(Store(survey)) as store:
        store.enter_raw_visits()
    assert query(survey, "select * from gaps") == [gap]


def test_a_batch_numbers_its_visits_after_those_that_only_raw_knows(survey, tmp_path):
    Store(tmp_path / "new").close()
    shutil.copy(tmp_path / "new" / "survey.db", survey)
    command("process", tmp_path / "site.toml", min(survey.glob("raw/*.wav")), "--out", survey)
    with closing(Store(survey)) as store:
        assert store.visits()[2:] == [Visit(3, "L1-3"), Visit(4, "L1-1")]


@pytest.mark.parametrize("position", [{}, {"position": (0.0, 0.0, None)}])
def test_a_station_that_would_stand_at_0_0_gets_a_warning(tmp_path, caplog, position):
    survey = record_survey(tmp_path / "survey", [STATIONS[0], {"name": "L1-2", "rho_a": 50} | position])
    (tmp_path / "site.toml").write_text(SITE)
    command("export", survey, "--format", "edi", "--out", tmp_path / "edi")
    command("export", survey, "--format", "edi", "--station", "L1-2")
    command("process", tmp_path / "site.toml", max(survey.glob("raw/*.wav")), "--format", "edi")
    assert [each.split(",")[0] for each in caplog.messages if "EDI at 0, 0" in each] == [
        "station L1-2 has no position"
    ] * 3
    command("export", survey, "--format", "geojson")
    assert caplog.messages[-1] == "these stations have no position: L1-2"
