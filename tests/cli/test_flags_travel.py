"""A doubt about a value must reach the user by every way out."""

import json
import re
import tomllib

import pytest
import tomli_w

from rhophi import RhophiError
from tests.support.surveys import command, exported

# Two transmitters only 10 degrees apart: each gives a sound scalar, and together a doubtful tensor.
ONE_DIRECTION = """\
sample_rate_hz = 48000
station = { name = "L1-1", latitude_deg = 60, longitude_deg = 20 }
earth.layers = [{ rho_ohm_m = 100 }]
transmitters = [{ call_sign = "JXN", bearing_deg = 40 }, { call_sign = "GBZ", bearing_deg = 50 }]
[channels]
ex = { scale = 5000, noise = 0.001 }
ey = { scale = 5000, noise = 0.001 }
hx = { scale = 0.5, noise = 1e-7 }
hy = { scale = 0.5, noise = 1e-7 }
"""
KEEP = ("--keep", "ill_conditioned")


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-direction")
    (folder / "scene.toml").write_text(ONE_DIRECTION)
    command("simulate", folder / "scene.toml", "--seconds", 3, "--out", folder / "a.wav")
    command("process", folder / "a.toml", folder / "a.wav", "--out", folder / "survey")
    (row,) = exported(folder / "survey", "--element", "zxy")
    assert (row["flags"], float(row["rho_a"])) == ("ill_conditioned", pytest.approx(100, rel=0.1))
    return folder / "survey"


def geojson_rho_a(survey, *options):
    features = json.loads(command("export", survey, "--format", "geojson", *options))["features"]
    return [each["properties"]["rho_a"] for each in features]


def xyz_rho_a(survey, *options):
    lines = [line.split() for line in command("export", survey, "--format", "xyz", *options).splitlines()]
    column = next(line for line in lines if "rho_a" in line)[1:].index("rho_a")
    cells = [line[column] for line in lines if line[0] != "Line" and not line[0].startswith("/")]
    return [None if cell == "*" else float(cell) for cell in cells]


@pytest.mark.parametrize("rho_a", [geojson_rho_a, xyz_rho_a])
def test_maps_get_no_ill_conditioned_value_unless_asked(survey, rho_a):
    assert rho_a(survey, "--element", "zxy") == [None]
    assert rho_a(survey, "--element", "zs") == pytest.approx([100, 100], rel=0.01)
    assert rho_a(survey, "--element", "zxy", *KEEP) == pytest.approx([100], rel=0.1)


def test_edi_gets_no_ill_conditioned_value_unless_asked(survey):
    with pytest.raises(RhophiError, match="ill_conditioned"):
        command("export", survey, "--format", "edi")
    text = command("export", survey, "--format", "edi", *KEEP)
    frequency_hz, real, imaginary = (
        float(re.search(rf">{block} .*\n\s*(\S+)", text)[1]) for block in ("FREQ", "ZXYR", "ZXYI")
    )
    assert 0.2 / frequency_hz * (real**2 + imaginary**2) == pytest.approx(100, rel=0.1)


@pytest.fixture(scope="module")
def two_sites(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-sites")
    for scene, name in (("base", "base"), ("telluric-coils", "site")):
        command("simulate", scene, "--seconds", 20, "--out", folder / f"{name}.wav")
    (folder / "short.csv").write_text("frequency_hz,amplitude,phase_deg\n0.001,1,0\n50,1,0\n")
    return folder


def paired(folder, survey, name, channel, change):
    """Remote-reference readings and telluric rows, after one channel of one site file is changed."""
    sites = {each: folder / f"{each}.toml" for each in ("site", "base")}
    keys = tomllib.loads(sites[name].read_text("utf-8"))
    keys["channels"][channel] = {"input": keys["channels"][channel]["input"]} | change
    sites[name] = folder / "changed.toml"
    sites[name].write_text(tomli_w.dumps(keys), "utf-8")
    remote = ("--remote", folder / "base.wav", "--remote-site", sites["base"])
    command("process", sites["site"], folder / "site.wav", *remote, "--out", survey)
    return exported(survey, "--method", "fourier-rr"), exported(survey, "--table", "telluric")


def elements_with(flag, rows):
    """Every band of an element must agree."""
    flagged = {row["element"] for row in rows if flag in row["flags"].split()}
    assert flagged.isdisjoint(row["element"] for row in rows if flag not in row["flags"].split())
    return flagged


def test_an_uncalibrated_dipole_is_flagged_on_what_a_remote_gives(two_sites, tmp_path):
    readings, telluric = paired(two_sites, tmp_path, "site", "ex", {})
    assert elements_with("uncalibrated", readings) >= {"zxx", "zxy"}
    flagged = elements_with("uncalibrated", telluric)
    assert flagged >= {"txx", "txy", "wxx", "wxy"}
    assert flagged.isdisjoint({"mxx", "mxy", "myx", "myy"})  # H over H needs no dipole


def test_an_uncalibrated_coil_at_the_base_is_flagged_on_what_rests_on_it(two_sites, tmp_path):
    _, telluric = paired(two_sites, tmp_path, "base", "hy", {})
    assert elements_with("uncalibrated", telluric) >= {"wxy", "wyy", "mxy", "myy"}


def test_bands_beyond_a_response_table_are_flagged_on_what_a_remote_gives(two_sites, tmp_path):
    change = {"scale": 500, "response": "short.csv"}
    readings, telluric = paired(two_sites, tmp_path, "site", "ex", change)
    for rows, element in ((readings, "zxy"), (telluric, "txx"), (telluric, "wxy")):
        own = [row for row in rows if row["element"] == element]
        inside = [row for row in own if float(row["frequency_hz"]) < 40]
        beyond = [row for row in own if float(row["frequency_hz"]) > 55]
        assert inside
        assert elements_with("outside_calibration", inside) == set()
        assert elements_with("outside_calibration", beyond) == {element}
