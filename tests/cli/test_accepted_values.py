"""Whatever one command accepts, every later command can use."""

import csv
import io
import json
import random
import re
import sys
from datetime import UTC, datetime

import pytest
import soundfile
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rhophi.core.errors import RhophiError
from rhophi.core.limits import TIMES_NS
from rhophi.core.site.station import StationSettings
from rhophi.core.stream import Visit, to_unix_ns
from rhophi.daemon.control import parse_request
from rhophi.formats.rows import write_rows
from rhophi.survey.station_book import StationBook
from tests.support.command import ANY_PORT, Daemon, query
from tests.support.scenes import EARTH
from tests.support.surveys import (
    ANCHOR_NS,
    CARRIER_HZ,
    RATE_HZ,
    SITE,
    command,
    exported,
    record_survey,
    station_samples,
)

SCENE = f"""
sample_rate_hz = {RATE_HZ}
{EARTH}
transmitters = [{{ frequency_hz = {CARRIER_HZ} }}]
channels = {{ ex = {{ scale = 200, noise = 0.02 }}, hy = {{ scale = 0.02, noise = 1e-6 }}, hz.scale = 0.02 }}
"""
QUIETLY = ("--publish", ANY_PORT, "--web", "off", "--headless", "--speed", "max")
CONTROLS = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f]")

NAMES = ["x" * 80, "9" * 80, "ﷺ" * 80, "$\\frac{$1", "[/b]%s{0}", "../CON", "a\u2028b", "nan", "1e999", "=1"]
NAMES += ["a\0", "\ud800", "x" * 81, " "]
NOTES = ["\0a\0", "\x1b[2J\x85", '>END\r\n"=1', "𠀀" * 2000, "\ud800", "x" * 2001]
ANGLES = [(90, 180), (-90, -180), (5e-324, -5e-324), (0, 0), (90.1, 0)]
HEIGHTS = [None, 1e5, -1e5, 5e-324, 1e16, 1e308]
TIMES = ["2198-12-31T23:59:59-23:59", "2000-01-01T00:00:00+23:59", "2199-12-31T23:59:59Z", 1e18, "0001-01-01"]

# As release 0.1.0 took and stored them.
STORED = [
    {"name": "old\x1b-1", "rho_a": 100, "position": (60, 10, 1e308), "note": "a\0b\x1b" + "x" * 140_000},
    {"name": "old\x1b-2", "rho_a": 100, "offset_s": (TIMES_NS[-1] - ANCHOR_NS) / 1e9},
]


def test_a_survey_of_the_oddest_values_serves_every_later_command(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    record_survey(tmp_path / "survey", STORED)
    (tmp_path / "scene.toml").write_text(SCENE)
    (tmp_path / "site.toml").write_text(SITE)
    rng, stations = random.Random(0), [each["name"] for each in STORED]
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", "--speed", 10) as daemon:

        def measure():
            status = daemon.request(command="status")
            daemon.receive("impedance", lambda m: m["visit"] == status["visit"] and m["readings"][0]["re"])
            place = dict(zip(("latitude_deg", "longitude_deg"), rng.choice(ANGLES), strict=True))
            daemon.request(command="position", **place, elevation_m=rng.choice(HEIGHTS))
            daemon.request(command="note", text=rng.choice(NOTES))
            daemon.request(command="time", time=rng.choice(TIMES))
            daemon.request(command="reject", visit=rng.choice([2**63 - 1, 2**63, 0]))
            assert daemon.request(command="accept", station=status["station"])["ok"]  # as the page does
            stations.append(status["station"])

        measure()
        for name in NAMES:
            if daemon.request(command="next", station=name)["ok"]:
                measure()
            if len(name) == 80 and daemon.request(command=rng.choice(["next", "line"]))["ok"]:
                measure()
        daemon.finish()
    assert len(stations) == 16

    for form in ("table", "csv", "xyz"):
        assert not CONTROLS.search(command("export", "survey", "--format", form))
    rows = json.loads(command("export", "survey", "--format", "json", "--element", "zxy"))
    assert [row["station"] for row in rows] == stations
    features = json.loads(command("export", "survey", "--format", "geojson"))["features"]
    assert features[0]["geometry"]["coordinates"] == [10, 60]
    assert features[0]["properties"]["elevation_m"] is None
    assert "the height 1e+308 m of station old" in caplog.text
    assert "x" * 140_000 in command("export", "survey", "--table", "visits")
    for name in ("all.csv", "all.xyz"):
        command("export", "survey", "--out", name)
    command("export", "survey", "--format", "edi", "--out", "edi", "--keep", "settling")
    assert len(list((tmp_path / "edi").iterdir())) == len(stations)
    for source in ("survey", "all.csv", "all.xyz", "edi"):
        assert len(json.loads(command("invert", source, "--rho1", 500, "--format", "json"))) == len(stations)
    command("plot", "map", "survey", "--out", "map.png")
    command("plot", "profile", "survey", "--line", "old\x1b", "--out", "profile.pdf")
    command("plot", "sounding", "survey", "--station", NAMES[3], "--out", "sounding.png")
    command("replay", "survey", "--out", "again", *QUIETLY)
    command("reprocess", "survey", "--site", "site.toml", "--run", 1, "--run", 2, "--jobs", 1)
    command("rebuild", "again")
    for survey in ("survey", "again"):
        command("demo", "--scene", "scene.toml", "--out", survey, "--seconds", 1, *QUIETLY)
        assert len(query(tmp_path / survey, "select * from visits")) == len(stations) + 1
    pytest.importorskip("mth5")
    command("export", "survey", "--line", "old\x1b", "--out", "old.h5")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such file names")
@pytest.mark.parametrize("how", [("process",), ("replay", *QUIETLY, "--seconds", "1e308")])
def test_names_of_files_and_transmitters_become_plain_text(tmp_path, monkeypatch, how):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a.wav", station_samples(100, 1).T, RATE_HZ, "FLOAT")
    path = (tmp_path / "a.wav").rename("caf\udce9\n1.wav")  # in Latin-1
    (tmp_path / "site.toml").write_text(SITE.replace("5000 }", '5000, call_sign = "a\\u0000\\nb" }'))
    command(how[0], "site.toml", path, *how[1:], "--out", "survey")
    assert {(row["station"], row["label"]) for row in exported("survey")} == {("caf\ufffd 1", "a\ufffd b")}


ANY_TEXT = st.text(st.characters(), max_size=90) | st.text("9-L \0\ud800", max_size=90)


@settings(max_examples=200)
@given(ANY_TEXT, st.floats(), st.datetimes(timezones=st.just(UTC)) | st.floats())
@example("a\0", 1e308, datetime(2199, 12, 31, 23, 59, 59, tzinfo=UTC))
def test_what_a_command_accepts_is_within_the_limits_of_those_who_read_it(text, number, moment):
    def accepted(**fields):
        try:
            return [parse_request(**fields)]
        except RhophiError:
            return []

    for request in accepted(command="note", text=text):
        out = io.StringIO()
        write_rows(["note"], [{"note": f"a{request.text}"}], "csv", out)
        assert not CONTROLS.search(request.text.replace("\r", ""))
        assert "\r" in text or list(csv.reader(io.StringIO(out.getvalue())))[1] == [f"a{request.text}"]
    for request in accepted(command="position", latitude_deg=0, longitude_deg=0, elevation_m=number):
        assert StationSettings(**request.position._asdict()).elevation_m == number
    typed = moment.isoformat() if isinstance(moment, datetime) else moment
    for request in accepted(command="time", time=typed):
        assert to_unix_ns(request.time) + 300 * 86400 * 10**9 in TIMES_NS
    for request in accepted(command="next", station=text):
        for step in (1, -1, 10**4000):
            following = StationBook([Visit(1, request.station)], None, step).station  # of the next run
            assert following != request.station
            assert parse_request(command="reject", station=following).station == following
