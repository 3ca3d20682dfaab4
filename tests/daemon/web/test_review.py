"""A closed survey through the page's routes, and the page after a replay."""

import base64
import csv
import io
import json
import os
import re
import signal
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from rhophi.daemon.web.survey.figures import write_plot
from rhophi.daemon.web.survey.orders import PLOTS, PlotOrder
from rhophi.plots import __path__ as plots_path
from rhophi.survey.store import Store
from tests.support.command import ANY_PORT, RHOPHI, mistake, wait_until
from tests.support.disks import read_only
from tests.support.page import fetch
from tests.support.review import SECRET, answer, downloaded, reply, served_survey, task_result
from tests.support.surveys import CARRIER_HZ, SITE, TIPPER, exported, record_survey

RELEASED = Path(__file__).parents[2] / "released"
STATIONS = [
    {"name": "L1-0", "rho_a": 100, "position": (61.0, 10.0)},
    {"name": "L1-1", "rho_a": 400, "position": (61.001, 10.0), "note": "fence"},
    {"name": "L1-2", "rho_a": 900, "position": (61.002, 10.0), "rejected": True},
]
ROUTES = "visits visit condition offer export plot sites text reprocess rebuild cancel result stay"


@pytest.fixture
def survey(tmp_path):
    return record_survey(tmp_path / "day one", STATIONS)


def rho_a(url):
    return [visit["reading"]["rho_a"] for visit in answer(url, "visits")["visits"]]


def near(*values):
    return pytest.approx(list(values), rel=0.02)


def contents(folder):
    """But for the index that SQLite keeps while anybody reads."""
    paths = [path for path in folder.rglob("*") if path.is_file() and not path.name.endswith("-shm")]
    return {path: path.read_bytes() for path in paths if path.stat().st_size}


def test_the_list_has_each_visit_with_its_verdict_place_and_reading(survey):
    with served_survey(survey) as url:
        listed = answer(url, "visits")
        vlf_em = answer(url, "visits", kind=listed["kinds"][-1]["key"])["visits"][0]["reading"]
        assert rho_a(url) == near(100, 400, 900)
    visits = listed["visits"]
    assert [each["verdict"]["headline"] for each in visits] == ["Good", "Good", "Rejected"]
    assert [each["along"] for each in visits] == pytest.approx([0, 111.4, 222.9], abs=0.1)
    assert abs(vlf_em["in_phase_percent"]) == pytest.approx(100 * TIPPER.real, abs=0.5)


def test_corrections_keep_the_earlier_values_and_a_layout_counts_after_reprocessing(survey):
    with served_survey(survey) as url:
        answer(url, "/command", command="position", visit=2, text="N 61 00.120 E 10 00.000")
        answer(url, "/command", command="rename", visit=2, name="L1-5")
        answer(url, "/command", command="accept", visit=3)
        answer(url, "/command", command="layout", visit=2, layout={"ex": {"dipole_m": 20}})
        assert "old_layout" in answer(url, "visits")["visits"][1]["reading"]["flags"]
        assert answer(url, "condition") == answer(url, "condition") | {"rebuild": None, "hindrance": None}
        assert "needs a running daemon" in reply(url, "/command", command="next")["error"]

        answer(url, "reprocess", run=1)
        assert "under way" in reply(url, "/command", command="reject", visit=1)["error"]
        assert task_result(url)["outcome"].startswith("revision 1 holds 3 of 3 visits")
        progress = json.loads(fetch(url, "/state").content)["survey"]["task"]
        assert (progress["done"], progress["total"]) == (3, 3)
        assert rho_a(url) == near(100, 100, 900)  # twice the length is a quarter of the resistivity
        visit = answer(url, "visit", visit=2)
        name, content = downloaded(url, "export", format="csv", revision=0, station="L1-5")
    assert [each["rho_a"] for each in visit["revisions"]] == near(400, 100)
    assert [each["latitude_deg"] for each in visit["marks"] if each["mark"] == "position"] == [61.001, 61.002]
    assert [(each["station"], each["name"]) for each in visit["marks"] if "name" in each] == [
        ("L1-1", "L1-5")
    ]
    assert name == "day_one-L1-5-readings-revision0.csv"
    rows = list(csv.DictReader(io.StringIO(content.decode())))
    assert rows == exported(survey, "--revision", 0, "--station", "L1-5")


def test_an_edited_site_file_can_name_only_files_that_come_with_it(survey):
    coil = "frequency_hz,amplitude,phase_deg\n1000,2,0\n10000,2,0\n"
    (survey / "coil.csv").write_text(coil)
    text = SITE.replace("input = 2,", f"input = 2, response = {json.dumps(str(survey / 'coil.csv'))},")
    with served_survey(survey) as url:
        answer(url, "reprocess", run=1, text=text)
        assert "lacks its" in task_result(url)["failure"]
        sent = answer(url, "text", name="coil.csv", content=base64.b64encode(coil.encode("utf-16")).decode())
        answer(url, "reprocess", run=1, text=text, attachments={str(survey / "coil.csv"): sent["text"]})
        assert task_result(url)["failure"] is None
        assert rho_a(url) == near(400, 1600, 3600)
        assert answer(url, "sites")["sites"][0]["text"] == text


def test_runs_with_different_site_files_are_offered_apart(survey):
    record_survey(survey, [{"name": "L2-0", "rho_a": 50}], f"{SITE}\n# the same rig\n")
    record_survey(survey, [{"name": "L3-0", "rho_a": 50}], SITE.replace("dipole_m = 10", "dipole_m = 5"))
    with served_survey(survey) as url:
        assert [each["runs"] for each in answer(url, "sites")["sites"]] == [[1, 2], [3]]
        answer(url, "reprocess", run=3)
        answer(url, "cancel")
        assert task_result(url)["failure"] == "it was cancelled"
        assert answer(url, "visits")["revision"] == 0


def test_a_damaged_survey_opens_and_is_rebuilt(survey):
    (survey / "survey.db").write_bytes(b"x" * 5000)
    with served_survey(survey) as url:
        assert "is damaged" in reply(url, "visits")["error"]
        assert "is damaged" in answer(url, "condition")["rebuild"]
        answer(url, "rebuild")
        assert "3 were made again" in task_result(url)["outcome"]
        assert rho_a(url) == near(100, 400, 900)
        assert answer(url, "condition")["rebuild"] is None


def test_downloads_are_the_commands_files_and_go_with_the_page(survey, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    with served_survey(survey) as url:
        edi = answer(url, "export", format="edi")
        archive = zipfile.ZipFile(io.BytesIO(fetch(url, f"/{edi['address']}").content))
        assert downloaded(url, "plot", plot="profile", format="pdf")[1].startswith(b"%PDF")
        assert "choose one of" in reply(url, "plot", plot="../common")["error"]
        assert fetch(url, "/survey/files/survey.db").status == 404
    assert sorted(archive.namelist()) == ["L1-0.edi", "L1-1.edi"]
    assert any("L1-2" in note for note in edi["notes"])
    assert not list(scratch.iterdir())


def test_every_plot_of_a_survey_is_offered():
    modules = {path.stem for path in Path(plots_path[0]).glob("[a-z]*.py")}
    assert modules - PLOTS.keys() == {"model_section"}  # of a model, not of readings


@pytest.mark.parametrize("plot", ["section", "curves"])
def test_an_order_reaches_its_plot(survey, tmp_path, plot):
    order = PlotOrder(plot=plot, frequency_hz=CARRIER_HZ, element="zxy", contrast=10)
    write_plot(survey, order, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_every_route_has_the_guards_of_a_command(survey):
    before = contents(survey)
    with served_survey(survey, "0.0.0.0:*") as url:
        for path in [f"/survey/{each}" for each in ROUTES.split()]:
            assert fetch(url, path).status in (404, 405)
            assert fetch(url, path, {}).status == 401
            assert fetch(url, path, {"secret": "guess"}).status == 401
            assert fetch(url, path, {"secret": SECRET}, origin="http://other.example").status == 403
            assert fetch(url, path, {"secret": SECRET}, content_type="text/plain").status == 415
            assert fetch(url, path, {"secret": SECRET, "path": "elsewhere"}).status == 400
        assert fetch(url, "/survey/visits", {"secret": SECRET, "kind": "x" * 40000}).status == 413
        assert fetch(url, "/command", {"command": "reject"}).status == 401
        assert "no visit 9" in reply(url, "visit", visit=9, secret=SECRET)["error"]
    assert contents(survey) == before


def test_a_survey_that_cannot_be_written_opens_for_looking(survey, tmp_path):
    with closing(Store(survey)), served_survey(survey) as url:
        assert rho_a(url) == near(100, 400, 900)
        assert "another rhophi" in reply(url, "reprocess", run=1)["error"]
    with read_only(survey, tmp_path / "card") as card, served_survey(card) as url:
        assert rho_a(url) == near(100, 400, 900)
        assert "read-only" in answer(url, "condition")["hindrance"]
        assert "read-only" in reply(url, "/command", command="reject", visit=1)["error"]


@pytest.mark.parametrize("archive", sorted(RELEASED.glob("*.zip")), ids=lambda path: path.stem)
def test_released_surveys_open_unchanged_and_take_marks(archive, tmp_path):
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path)
    folder = next(tmp_path.rglob("survey.db")).parent
    before, rows = contents(folder), exported(folder)
    with served_survey(folder) as url:
        visits = answer(url, "visits")["visits"]
        tables = [answer(url, "visit", visit=each["id"])["tables"] for each in visits]
        assert "readings" in answer(url, "offer")["tables"]
        assert answer(url, "sites")["sites"]
        assert contents(folder) == before
        answer(url, "/command", command="note", visit=visits[0]["id"], text="seen")
        assert answer(url, "visits")["visits"][0]["note"].endswith("seen")
    shown = {row["rho_a"] for each in tables for row in each.get("readings", [])} - {None}
    assert shown == {float(row["rho_a"]) for row in rows if row["rho_a"]} != set()


def test_open_refuses_what_is_no_survey(tmp_path):
    assert "there is no survey at" in mistake("open", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("is_typed", [True, False])
def test_only_a_typed_replay_leaves_the_page_up(survey, is_typed):
    import pty

    command = [
        *RHOPHI,
        "replay",
        str(survey),
        "--speed",
        "max",
        "--publish",
        ANY_PORT,
        "--web",
        "127.0.0.1:*",
    ]
    command = command if is_typed else ["/bin/sh", "-c", '"$@"; exit $?', "script", *command]
    pid, terminal = pty.fork()
    if not pid:
        os.execve(command[0], command, os.environ | {"COLUMNS": "200"})
    said = ""
    try:
        while "stays up" not in said and (more := _read(terminal)):
            said += more
        assert ("stays up" in said) == is_typed
        assert "L1-1: Good" in said
        if is_typed:
            url = re.search(r"the page is at (http://[\d.:]+/)", said)[1]
            assert rho_a(url) == near(100, 400, 900)
            answer(url, "/command", command="reject", visit=1)
            assert answer(url, "visits")["visits"][0]["rejected"]
            os.write(terminal, b"\x03")
            wait_until(lambda: not _read(terminal))
    except BaseException:
        os.kill(pid, signal.SIGKILL)
        raise
    finally:
        status = os.waitpid(pid, 0)[1]
        os.close(terminal)
    assert status == 0


def _read(terminal):
    try:
        return os.read(terminal, 65536).decode(errors="replace")
    except OSError:  # Linux's way to say that the other end has closed
        return ""
