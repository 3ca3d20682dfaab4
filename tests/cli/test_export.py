import importlib.util
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.tables.readings import READING_FIELDS
from rhophi.formats.file_names import distinct_names, file_stem
from tests.support.command import query
from tests.support.ground import load_observations
from tests.support.surveys import RATE_HZ, SITE, command, exported, record_survey, station_samples

AWKWARD = [
    "<img src=x onerror=alert(1)>",
    "=1+1",
    'it\'s "x"; drop table visits',
    "../../up",
    "測点 Ø",
    "a/b",
    "A b",
]
NOTE = 'wet, "near" fence\n>END LAT=5 #3'
LINE = [
    {"name": "L7-010", "rho_a": 100, "position": (60.5, -10.25, 120), "note": NOTE},
    {"name": "L7-020", "rho_a": 200, "position": (60.5002, -10.25), "clipped": True},
    {"name": "L7-030", "rho_a": 300, "position": (60.5004, -10.25), "rejected": True},
    {"name": "L7-010", "rho_a": 9000, "position": (1, 1), "rejected": True},
    {"name": "L8-010", "rho_a": 400, "gap": 1},
]

SOUND_RHO_A = [pytest.approx(100, rel=0.01), None, None, None, pytest.approx(400, rel=0.01)]


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    return record_survey(tmp_path_factory.mktemp("line"), LINE)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    stations = [
        {"name": name, "rho_a": 100 * n, "position": (1, n), "note": name}
        for n, name in enumerate(AWKWARD, 1)
    ]
    return record_survey(tmp_path_factory.mktemp("awkward") / "a" / "survey", stations)


def impedances(path):
    return [each for each in load_observations([path]) if each.element == "zxy"]


def test_csv_adds_the_place_and_keeps_every_row_with_its_flags(survey, tmp_path):
    rows = exported(survey, "--element", "zxy")
    assert tuple(rows[0])[: len(READING_FIELDS)] == READING_FIELDS
    assert [row["flags"] for row in rows] == ["", "clipped", "rejected", "rejected", "gap"]
    first = [rows[0][key] for key in ("line", "latitude_deg", "longitude_deg", "elevation_m", "note")]
    assert first == ["L7", "60.5", "-10.25", "120.0", NOTE.replace("\n", "; ")]
    assert rows[-1]["latitude_deg"] == ""
    assert [row["rejected"] for row in exported(survey, "--table", "carriers")] == list("00110")

    command("export", survey, "--out", tmp_path / "day.csv")
    assert impedances(tmp_path / "day.csv") == impedances(survey)


def test_vlf_em_is_stored_and_exported(survey):
    rows = exported(survey, "--table", "vlf_em", "--station", "L7-010")
    assert [row["flags"] for row in rows] == ["", "rejected"]
    assert [float(rows[0][key]) for key in ("in_phase_percent", "quadrature_percent")] == pytest.approx(
        [20, -10], abs=0.2
    )


def test_vlf_em_keeps_its_sign_where_the_bearing_wraps(tmp_path):
    record_survey(tmp_path, [{"name": "1", "rho_a": 10}, {"name": "2", "rho_a": 10}])
    with closing(sqlite3.connect(tmp_path / "survey.db")) as db, db:
        db.execute("update vlf_em set azimuth_deg = 134 where station = '1'")
        db.execute(
            "update vlf_em set azimuth_deg = 316, in_phase_percent = -20, tilt_deg = -11 where station = '2'"
        )
    second = exported(tmp_path, "--table", "vlf_em")[1]
    assert [float(second[key]) for key in ("azimuth_deg", "in_phase_percent", "tilt_deg")] == [136, 20, 11]


def test_geojson_withholds_flagged_values(survey):
    def features(*more):
        return json.loads(command("export", survey, "--format", "geojson", "--element", "zxy", *more))[
            "features"
        ]

    found = features()
    assert found[0]["geometry"] == {"type": "Point", "coordinates": [-10.25, 60.5]}
    assert found[0]["properties"]["note"] == NOTE
    assert found[-1]["geometry"] is None
    assert [each["properties"]["rho_a"] for each in found] == SOUND_RHO_A
    kept = [each["properties"]["rho_a"] is not None for each in features("--keep", "clipped")]
    assert kept == [True, True, False, False, True]


def test_xyz_has_lines_and_dummies(survey, tmp_path):
    command("export", survey, "--out", tmp_path / "day.xyz")
    lines = (tmp_path / "day.xyz").read_text("utf-8").splitlines()
    assert [line for line in lines if line.startswith("Line")] == ["Line 7", "Line 8"]
    assert any(line.startswith("/ Note on visit 1 to L7-010: wet") for line in lines)
    read = impedances(tmp_path / "day.xyz")
    assert [each.rho_a for each in read] == SOUND_RHO_A
    assert [each.flags for each in read] == ["", "clipped", "rejected", "rejected", "gap"]
    assert (read[0].line, read[0].latitude_deg, read[0].longitude_deg) == ("L7", 60.5, -10.25)


def test_an_edi_folder_holds_only_sound_values(survey, tmp_path, caplog):
    command("export", survey, "--format", "edi", "--out", tmp_path / "edi")
    assert sorted(path.name for path in (tmp_path / "edi").iterdir()) == ["L7-010.edi", "L8-010.edi"]
    assert "L7-020 gets no file" in caplog.text
    assert "every visit to L7-030 is rejected" in caplog.text
    (read,) = impedances(tmp_path / "edi" / "L7-010.edi")
    assert (read.latitude_deg, read.longitude_deg, read.elevation_m) == (60.5, -10.25, 120)
    assert read.rho_a == SOUND_RHO_A[0]
    assert "Note wet" in (tmp_path / "edi" / "L7-010.edi").read_text()


@pytest.mark.parametrize("name", ["x.csv", "x.geojson", "x.xyz", "L8-010.edi", "folder"])
def test_nothing_is_replaced_unasked(survey, tmp_path, name):
    existing = tmp_path / ("L8-010.edi" if name == "folder" else name)
    existing.write_text("mine")
    target = (
        ["--format", "edi", "--out", tmp_path] if name == "folder" else ["--out", existing, "--line", "L8"]
    )
    with pytest.raises(RhophiError, match="--force"):
        command("export", survey, *target)
    assert (list(tmp_path.iterdir()), existing.read_text()) == ([existing], "mine")
    command("export", survey, *target, "--force")
    assert "L8-010" in existing.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--station L9", "choose one of L7-010, L7-020"),
        ("--frequency 5", "choose one of 5000"),
        ("--format xyz --keep rejected", "cannot be kept"),
        ("--format geojson --table status", "use --format csv"),
        ("--table gaps --element zxy", "has no column element"),
        ("--format mth5", "--out"),
        ("--revision 1", "never reprocessed"),
        ("--out results", "add --format"),
        ("--out survey.db --format csv --force", "a survey's database"),
    ],
)
def test_mistakes(survey, arguments, message, monkeypatch):
    monkeypatch.chdir(survey)
    with pytest.raises(RhophiError, match=message):
        command("export", survey, *arguments.split())


def test_awkward_names_stay_text(awkward, tmp_path):
    expected = pytest.approx([100 * n for n in range(1, len(AWKWARD) + 1)], rel=0.01)
    assert [row["station"] for row in query(awkward, "select station from visits")] == AWKWARD
    assert (
        len(list((awkward / "raw").glob("*.wav")))
        == len(list(awkward.parents[1].rglob("*.wav")))
        == len(AWKWARD)
    )

    guarded = [name.replace("=1", "'=1") for name in AWKWARD]
    rows = exported(awkward, "--element", "zxy")
    assert [row["station"] for row in rows] == [row["note"] for row in rows] == guarded
    features = json.loads(command("export", awkward, "--format", "geojson", "--element", "zxy"))["features"]
    assert [each["properties"]["station"] for each in features] == AWKWARD

    command("export", awkward, "--out", tmp_path / "all.xyz")
    folder = tmp_path / "deep" / "down" / "edi"
    command("export", awkward, "--format", "edi", "--out", folder)
    files = list(tmp_path.rglob("*.edi"))
    assert {path.parent for path in files} == {folder}
    assert len({path.name.casefold() for path in files}) == len(AWKWARD)
    for path in (tmp_path / "all.xyz", folder):
        by_station = {each.station: each.rho_a for each in impedances(path)}
        assert sorted(by_station.values()) == expected


def test_file_names_differ_on_every_system():
    names = distinct_names(
        ["a b", "a_b__2", "a_b", "A_B", "con", "-r", "..", "x" * 79 + "1", "x" * 80], file_stem
    )
    assert len({name.lower() for name in names.values()}) == len(names)
    assert [names[each] for each in ("a_b", "a_b__2", "con", "-r", "..")] == [
        "a_b",
        "a_b__2",
        "_con",
        "_-r",
        "_",
    ]


CARD = f"""
version = 1
[card]
time = ""
sample_rate_hz = {RATE_HZ}
reference_input = 1
inputs = [
    {{ input = 2, delay_s = 2e-5, points = [[1, 1.03, 0], [8000, 1.03, 0]] }},
    {{ input = 3, delay_s = 0, points = [[1, 1, 0], [8000, 1, 0]] }},
]
"""
# In a process of its own, because the mth5 package takes over logging.
MTH5_ROUND_TRIP = """
import json, sys, numpy as np
from rhophi.cli.main import app
app(["export", sys.argv[1], "--out", sys.argv[2]], standalone_mode=False)
from mth5.mth5 import MTH5
with MTH5().open_mth5(sys.argv[2], "r") as archive:
    found = {"stations": sorted(archive.station_list), "runs": len(archive.run_summary)}
    station = archive.get_station("___up", survey="survey")
    found["place"] = [station.metadata.location.latitude, station.metadata.location.longitude]
    for name in ("ex", "hy"):
        channel = station.get_run("0001_002").get_channel(name)
        response = channel.channel_response.complex_response(np.array([5000.0]))[0]
        data = channel.to_channel_ts()
        found[name] = [data.ts.tolist(), str(data.start), data.sample_rate, response.real, response.imag]
print(json.dumps(found))
"""


def test_mth5_is_read_back_by_the_mth5_package(tmp_path):
    if importlib.util.find_spec("mth5") is None:
        pytest.skip("needs the mth5 package")
    stations = [
        {"name": "../up", "rho_a": 100, "gap": 1, "position": (60.5, -10.25), "offset_s": 0.25, "note": NOTE},
        {"name": "bad", "rho_a": 100, "rejected": True},
    ]
    site = SITE.replace("2, scale = 10", '2, scale = 10, delay_s = 1.01e-3, response = "coil.csv"')
    coil = "frequency_hz,amplitude,phase_deg\n1000,2,30\n5000,2,30\n7000,2,30\n8000,2,30\n"
    site = site.replace("dipole_m = 10", "dipole_m = 10, contact_ohm = 1e4, capacitance_pf = 300")
    site += 'calibration.file = "card.toml"'
    folder = record_survey(tmp_path / "survey", stations, site, {"coil.csv": coil, "card.toml": CARD})
    arguments = [sys.executable, "-c", MTH5_ROUND_TRIP, folder, tmp_path / "raw.h5"]
    done = subprocess.run(arguments, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert (found["stations"], found["runs"], found["place"]) == (["___up"], 2, [60.5, -10.25])
    raw_per_field = {
        "ex": 1e-5 / (1 + 2j * np.pi * 5000 * 1e4 * 300e-12),
        "hy": 0.2 * 1.03 * np.exp(1j * (np.radians(30) - 2 * np.pi * 5000 * 1.03e-3)),
    }
    for row, (name, response) in enumerate(raw_per_field.items()):
        samples, start, rate_hz, *parts = found[name]
        assert samples == station_samples(100, 1)[row, 2 * RATE_HZ :].tolist()
        assert (start, rate_hz) == ("2026-05-28T20:27:43.250000+00:00", RATE_HZ)
        assert complex(*parts) == pytest.approx(response, rel=1e-4)
