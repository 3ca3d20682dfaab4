"""Planned stations, positions from a handheld, and what the exports make of positions."""

import csv
import io
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.stream import format_time
from rhophi.formats.waypoints import read_waypoints
from rhophi.survey.handheld import match_visits
from rhophi.survey.plan import read_plan
from rhophi.survey.store import Store
from tests.support.command import Daemon
from tests.support.gpx import METRES_PER_DEGREE, gpx
from tests.support.surveys import ANCHOR_NS, command, exported, record_survey

START_S = ANCHOR_NS // 10**9  # visit n is measured from n minutes later, for 4 s
STATIONS = [
    {"name": "L1-010", "rho_a": 100, "position": (60.5, 10.5, 7), "rejected": True},
    {"name": "L1-010", "rho_a": 100},
    {"name": "L1-020", "rho_a": 200},
    {"name": "L1-030", "rho_a": 300, "position": (0, 0)},
]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return record_survey(tmp_path_factory.mktemp("positions") / "survey", STATIONS)


@pytest.fixture
def survey(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "survey")


def join(survey, text, *options):
    (file := survey.with_name("handheld")).write_text(text)
    return list(csv.DictReader(io.StringIO(command("positions", survey, file, "--format", "csv", *options))))


def latitudes(survey):
    return [row["latitude_deg"] for row in exported(survey, "--table", "visits")]


def test_a_plan_is_kept_as_in_its_first_release(tmp_path):
    released = Path(__file__).parents[1] / "released"
    places = [("L1-010", -16.8, 179.9999), ("Järvi", 67.5, 26.5)]
    (tmp_path / "plan.gpx").write_text(gpx(places * 2, [(1, 1, START_S)]), encoding="utf-8")
    assert "Järvi" in command("plan", tmp_path / "new", tmp_path / "plan.gpx")
    assert read_plan(tmp_path / "new") == read_plan(released)
    assert [tuple(each.model_dump().values()) for each in read_plan(released)] == places

    (tmp_path / "plan.csv").write_text("name,lat,lon\nA,60.1,10\nA,60.2,10\n")
    with pytest.raises(RhophiError, match="'A' at two places"):
        command("plan", tmp_path / "new", tmp_path / "plan.csv")
    assert len(read_plan(tmp_path / "new")) == 2
    (tmp_path / "plan.csv").write_text("line,station,lat,lon\nL1,10,60.1,10\nL2,10,60.2,10\n")
    command("plan", tmp_path / "new", tmp_path / "plan.csv")
    assert [each.station for each in read_plan(tmp_path / "new")] == ["L1-10", "L2-10"]


def test_joining_by_name_keeps_what_was_typed_and_says_who_got_none(survey):
    file = gpx([("l1 10", 60.501, 10.5), ("L1-20", 60.6, 10.5), ("L1-020", 60.7, 10.5), ("car", 61, 10)])
    before = latitudes(survey)
    assert join(survey, file, "--by", "name", "--dry-run")[2]["latitude_deg"] == "60.7"
    assert latitudes(survey) == before
    remarks = [row["remark"] for row in join(survey, file, "--by", "name")]
    assert remarks[0] == remarks[1] == "it keeps its position, 111 m from the file's"
    assert remarks[3] == "no waypoint has its name"
    assert latitudes(survey) == ["60.5", "60.5", "60.7", ""]
    join(survey, file, "--by", "name", "--replace")
    assert latitudes(survey)[:2] == ["60.501"] * 2


def test_joining_a_table_by_time_needs_its_time_zone(survey):
    table = "name;date;time;lat;lon\n001;28.05.2026;23:29:42;60,6;10,5\n002;28.05.2026;23:31:10;60,7;10,5\n"
    with pytest.raises(RhophiError, match="time zone"):
        join(survey, table, "--by", "time")
    assert (
        "3.0 h later; check the time zone"
        in join(survey, table, "--by", "time", "--time-zone", "UTC")[2]["remark"]
    )
    join(survey, table, "--by", "time", "--time-zone", "Europe/Helsinki")
    assert latitudes(survey) == ["60.5", "60.5", "60.6", "60.7"]


def matched(spans_s, waypoints=(), track=()):
    """Places are metres east of longitude 180 on the equator's side, and times are seconds."""

    def place(east_m, at_s):
        return 1e-3, (east_m / METRES_PER_DEGREE) % 360 - 180, START_S + at_s

    visits = [
        {"id": number, "station": f"S{number}", "position_source": None}
        | {
            key: format_time(ANCHOR_NS + at_s * 10**9)
            for key, at_s in zip(("start_time", "end_time"), span, strict=True)
        }
        for number, span in enumerate(spans_s, 1)
    ]
    text = gpx([("W", *place(*each)) for each in waypoints], [place(*each) for each in track])
    matches = match_visits(
        visits, read_waypoints(text.encode(), Path("day.gpx")), "time", None, replaces=False
    )
    return [
        round((each.position.longitude_deg % 360 - 180) * METRES_PER_DEGREE) if each.position else each.remark
        for each in matches
    ]


def test_a_track_places_the_visits_during_which_she_stood():
    walk = [
        (-100, 0),
        (-50, 40),
        (-1, 80),
        (1, 680),
        (50, 720),
        (100, 760),
        (100, 1200),
        (900, 1800),
        (900, 9000),
    ]
    walking, resting, overnight, switched_off = matched(
        [(10, 70), (320, 440), (770, 40000), (5000, 5060)], track=walk
    )
    assert "the track strays" in walking
    assert (resting, overnight) == (0, 100)
    assert "nearest point is 53 min earlier" in switched_off


def test_a_waypoint_belongs_to_a_visit_only_if_no_other_is_as_near():
    spans_s = [(100, 160), (220, 280), (1000, 1060), (2000, 2060)]
    first, second, before, twice = matched(spans_s, [(10, 190), (30, 950), (40, 2010), (90, 2020)])
    assert "between it and another station" in first == second
    assert before == 30
    assert "2 waypoints fit, 50 m apart" in twice


def test_every_export_gives_a_repeat_the_position_of_a_rejected_visit_and_none_gives_0_0(survey, caplog):
    assert latitudes(survey) == ["60.5", "60.5", "", ""]
    assert {row["visit"]: row["latitude_deg"] for row in exported(survey)} == {
        "1": "60.5",
        "2": "60.5",
        "3": "",
        "4": "",
    }
    features = json.loads(command("export", survey, "--format", "geojson"))["features"]
    places = {
        each["properties"]["visit"]: each["geometry"] and each["geometry"]["coordinates"] for each in features
    }
    assert (places[2][:2], places[3], places[4]) == ([10.5, 60.5], None, None)
    assert "LAT=60:30:00" in command("export", survey, "--format", "edi", "--station", "L1-010")
    xyz = [line.split()[:2] for line in command("export", survey, "--format", "xyz").splitlines()]
    assert {tuple(each) for each in xyz if each[0] not in ("/", "Line")} == {("10.5", "60.5"), ("*", "*")}
    assert "station L1-030 is only zeros" in caplog.text
    assert "no position: L1-020, L1-030" in caplog.text


def test_a_repeat_follows_a_correction_of_its_station(survey):
    command("ctl", "position", "32U", "691611", "5334758", "--visit", "1", "--survey", survey)
    assert [float(each) for each in latitudes(survey)[:2]] == pytest.approx([48.1372] * 2, abs=1e-5)


def test_positions_do_not_go_to_the_daemon_of_another_survey(survey, tmp_path):
    with closing(Store(survey)), Daemon(tmp_path, "demo") as other:
        with pytest.raises(RhophiError, match="another daemon"):
            join(survey, gpx([("L1-010", 61, 11)]), "--by", "name", "--replace", "--control", other.control)
        assert other.request(command="status")["position_source"] != "typed"
