"""Positions as they are typed and pasted."""

import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from rhophi.daemon.control import parse_request
from rhophi.formats.coordinates import parse_position

MUNICH = (48.1372, 11.5756)  # 48° 8' 13.92", 11° 34' 32.16"
SANTIAGO = (-33.45, -70.675)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        *(
            (text, (*MUNICH, None))
            for text in (
                "48.1372 11.5756",
                "48.1372,11.5756",
                "(48.1372, 11.5756)",
                "48,1372 11,5756",
                "48,1372, 11,5756",
                "48,1372;11,5756",
                "48.1372 11,5756",
                "48.1372\t11.5756\n",
                "geo:48.1372,11.5756",
                "48.1372° N, 11.5756° E",
                "11.5756E 48.1372N",
                "n48.1372 e11.5756",
                "lon=11.5756, lat=48.1372",
                "Latitude: 48.1372 Longitude: 11.5756",
                "N 48° 08.232' E 011° 34.536'",
                "N48 08,232 E11 34,536",
                "48 08.232 11 34.536",
                "48°08'13.92\"N 11°34'32.16\"E",
                "48°08\N{PRIME}13.92″N 11°34\N{PRIME}32.16″E",
                "48º 8\N{RIGHT SINGLE QUOTATION MARK} 13,92” North, 11º 34' 32,16'' East",
                "48 8 13.92 11 34 32.16",
                "N 48 8 13.92 E 11 34 32.16",
                "48:08:13.92 11:34:32.16",
                "48-08-13.92N 011-34-32.16E",
                "48d08m13.92s 11d34m32.16s",
            )
        ),
        *(
            (text, (*SANTIAGO, None))
            for text in (
                "-33.45 -70.675",
                "−33,45 −70,675",
                "-33.45,-70.675",
                "33 27 S 70 40 30 W",
                "S33°27' W70°40.5'",
                "-33 27 0 -70 40 30",
                "33.45 south 70.675 west",
                "33.45 S -70.675 E",
            )
        ),
        ("-0 30 0 -0 15 0", (-0.5, -0.25, None)),
        ("51.5 1e-05", (51.5, 1e-5, None)),
        ("48 11 52", (48, 11, 52)),
        ("48.1372,11.5756,520", (*MUNICH, 520)),
        ("48,1372 11,5756 -12,5", (*MUNICH, -12.5)),
        ("48 08.232 11 34.536 52", (*MUNICH, 52)),
        ("N 48 08.232 E 11 34.536; 1000 ft", (*MUNICH, 304.8)),
    ],
)
def test_degrees(text, expected):
    assert parse_position(text) == pytest.approx(expected, abs=1e-9)


# The places are PROJ's, from EPSG:326xx and 327xx.
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("32U 691611 5334758", (48.137200, 11.575597, None)),
        ("32 N 691611 5334758", (48.137200, 11.575597, None)),
        ("UTM zone 32 north, 691611 mE, 5334758 mN", (48.137200, 11.575597, None)),
        ("32u 0691611,0 5334758,0", (48.137200, 11.575597, None)),
        ("32U N 5334758 E 691611", (48.137200, 11.575597, None)),
        ("32U 5334758N 691611E", (48.137200, 11.575597, None)),
        ("32U E691611 N5334758", (48.137200, 11.575597, None)),
        ("19H 344300 6297700 570", (-33.448822, -70.675180, 570)),
        ("19S 344300 6297700 570 m", (-33.448822, -70.675180, 570)),
        ("33 north 500000 4000000", (36.144718, 15.000000, None)),
        ("33 south 500000 4000000", (-54.148104, 15.000000, None)),
        ("33W 400000 7400000", (66.702205, 12.733828, None)),
        ("60K 830000 8140000", (-16.799921, -179.904287, None)),
        ("36N 450000 35000", (0.316646, 32.550660, None)),
    ],
)
def test_utm(text, expected):
    assert parse_position(text) == pytest.approx(expected, abs=2e-6)


def test_utm_agrees_with_proj_everywhere():
    proj = pytest.importorskip("pyproj")
    random, ellipsoid = np.random.default_rng(1), proj.Geod(ellps="WGS84")
    for latitude, longitude in random.uniform((-80, -180), (84, 180), (300, 2)):
        zone = int((longitude + 180) // 6) + 1
        easting, northing = proj.Proj(proj="utm", zone=zone, south=bool(latitude < 0))(longitude, latitude)
        found = parse_position(f"{zone} {'south' if latitude < 0 else 'north'} {easting:.3f} {northing:.3f}")
        assert ellipsoid.inv(longitude, latitude, found.longitude_deg, found.latitude_deg)[2] < 0.05


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("33S 500000 4000000", "33 north or 33 south"),
        ("33 500000 4000000", "hemisphere"),
        ("33U 500000 4000000", "not in band U"),
        ("61N 500000 4000000", "1 to 60"),
        ("32U 5334758 691611", "easting"),
        ("691611 5334758", "needs its zone"),
        ("32U 691,611 5,334,758", "thousands"),
        ("33 south 500000 400000", "80° south"),
        ("48,11", "as in"),
        ("48,137,11,575", "commas"),
        ("46.5 8.2 1,234", "thousands"),
        ("48 30, 11", "several ways"),
        ("N 48 8 E 11 34 52", "several ways"),
        ("48.1 N 11.5 O", "E or W"),
        ("-33.45 S 70.675 W", "as in"),
        ("48.1 N 11.5 N", "as in"),
        ("48°61' 11°30'", "as in"),
        ("48.1; 520 m", "as in"),
        ("0030.5 N 00010.2 E", "as in"),
        ("151.2 -33.9", "latitude is over 90"),
        ("48 191", "longitude is over 180"),
        ("nan inf", "as in"),
        ("1 " * 500, "too long"),
    ],
)
def test_what_is_unclear_is_refused(text, cure):
    with pytest.raises(RhophiError, match=cure):
        parse_position(text)


def test_the_command_takes_text():
    request = parse_request(command="position", text="33 27 S 70 40 30 W", elevation_m=570)
    assert request.position == pytest.approx((*SANTIAGO, 570))
    with pytest.raises(RhophiError, match="give one"):
        parse_request(command="position", text="48.1 11.5 520", elevation_m=570)
