"""GPX and CSV files of places, and the times in them."""

from datetime import UTC
from pathlib import Path

import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.station_names import stations_named
from rhophi.formats.waypoints import read_waypoints
from rhophi.formats.written_times import parse_time_zone, unix_seconds
from tests.support.gpx import gpx

PLACES = [("Järvi", 48.1372, 11.5756), ("B", 48.15, 11.5)]
GPX = gpx(PLACES)
EVENING_S = 1_780_000_000  # 2026-05-28T20:26:40Z


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_waypoints(content, Path("places"), **options).points


@pytest.mark.parametrize(
    "content",
    [
        GPX,
        GPX.encode("utf-16"),
        ("\n" + GPX).encode("cp1252"),
        GPX.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        GPX.replace("UTF-8", "ISO-8859-1"),
        GPX.replace("wpt", "rtept").replace("GPX/1/1", "GPX/1/0"),
        "name,lat,lon\nJärvi,48.1372,11.5756\nB,48.15,11.5",
        "Line 7\n\nID;Longitude (°);Latitude (°);Station\n"
        "1;11,5756;48,1372;Järvi\n2;11,5;48,15;B\n3;;;C\n4;0;0;D\n",
        "name,lat,lon\n,°N,°E\nJärvi,4.81372E+01,11.5756\nB,48.15,1.15e1\n",
        "X,Y,Name\n11.5756,48.1372,Järvi\n11.5,48.15,B\n",
        "name,lat,lon\nJärvi,N 48 08.232,E 11 34.536\nB,N 48 09.000,E 11 30.000\n",
        "name,lat,lon\nJärvi,48°08'13.92\"N,11°34'32.16\"E\nB,48°09'00\"N,11°30'00\"E\n",
        "name\tposition\nJärvi\t32 U 691611 5334758\nB\tN48 09.000 E11 30.000\n",
        "station,zone,northing (m),easting (m)\nJärvi,32U,5334758,691611\nB,32U,5335995,685941\n",
    ],
)
def test_places_however_they_are_saved(content):
    assert [(each.name, *each.position[:2]) for each in read(content)] == [
        pytest.approx(each, abs=2e-5) for each in PLACES
    ]


def test_a_zone_that_is_given_and_heights_in_feet():
    (point,) = read("name,easting,northing,height (ft)\nA,691611,5334758,1000\n", utm_zone="32 north")
    assert point.position == pytest.approx((48.1372, 11.5756, 304.8), abs=1e-5)


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (GPX[:-30], "no sound GPX"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "no sound GPX"),
        (GPX.replace("48.15", "98.15"), "'B' has no sound lat"),
        ("name,lat,lon\nA,48.1,(11.5)\nB,48.2,11.6\n", "line 2"),
        ("name,lat,lon\n,°N,°W\nA,48.1,11.5\n", "longitude in an unknown unit"),
        ("<kml></kml>", "holds no positions"),
        ("name,x,y\nA,0,10\nB,0,20\n", "UTM zone"),
        ("name,lat,lon\nA,48.1,11.5\nB,48.2,\n", "line 3"),
        ("11.5,48.1,A\n11.6,48.2,B\n", "head them"),
    ],
)
def test_what_is_unclear_is_refused(content, cure):
    with pytest.raises(RhophiError, match=cure):
        read(content)


@pytest.mark.parametrize(
    ("text", "zone"),
    [
        ("2026-05-28T20:26:40Z", "Europe/Helsinki"),
        ("2026-05-28T23:26:40.25+03:00", "UTC"),
        ("2026/05/28 23:26:40", "Europe/Helsinki"),
        ("28.5.2026 23:26:40", "UTC+3"),
        ("5/28/2026 4:56:40 PM", "-03:30"),
        ("28/05/2026 20:26:40 UTC", "+2"),
        ("29-MAY-26 12:26:40AM", "+04"),
    ],
)
def test_times(text, zone):
    assert unix_seconds(text, parse_time_zone(zone)) == EVENING_S


def test_times_that_have_two_meanings():
    assert unix_seconds("2026-10-25 03:30:00", parse_time_zone("Europe/Helsinki")) is None
    for text, zone in (("01/02/2026 10:00", UTC), ("10:15:00", UTC), ("2026-05-28 20:26:40", None)):
        with pytest.raises(RhophiError, match=text):
            unix_seconds(text, zone)


def test_names_that_are_spelled_otherwise():
    stations = ["L2-040", "L1-11", "A-1", "A-01", "7", "-20", "B-1"]
    names = ["l2 40", "L11-1", "a1", "007", "20", "B-1", "b1"]
    assert stations_named(names, stations) == {"l2 40": "L2-040", "007": "7", "B-1": "B-1"}
