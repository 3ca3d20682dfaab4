"""The built-in scene, which is O'Connor's case 4.6a, through the commands, the daemon and the page."""

import json
import os

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from rhophi.cli.main import app
from rhophi.formats.site_file import load_site
from tests.support.browser import PHONE, Watch, chromium
from tests.support.command import Daemon, query
from tests.support.four_electrodes import FACTOR_M, TRUTH, misfit_of


def run(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


def rows_of(*arguments):
    return json.loads(run(*arguments, "--format", "json"))


@pytest.fixture(scope="module", params=[1, 2, 3])
def measured(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wires")
    run("simulate", "wires", "--seed", request.param, "--out", folder / "w.wav")
    return folder, rows_of("process", folder / "w.toml", folder / "w.wav", "--out", folder / "survey")


def test_the_spectrum_and_its_fit(measured):
    folder, rows = measured
    assert [row["flags"] for row in rows] == [""] * 20
    assert max(abs(misfit_of(row).real) for row in rows) < 0.005
    assert max(abs(misfit_of(row).imag) for row in rows) < 0.002
    (fit,) = rows_of("invert", folder / "survey", "--wires")
    assert fit["flags"] == ""
    assert {name: fit[name] for name in TRUTH} == pytest.approx(TRUTH, rel=0.05)


@pytest.mark.parametrize("measured", [3], indirect=True)
def test_hand_over(measured):
    folder, rows = measured
    survey, table = folder / "survey", folder / "day.csv"
    assert query(survey, "select * from readings") == []
    assert rows_of("export", survey, "--table", "mutual_impedance") == rows
    run("export", survey, "--table", "mutual_impedance", "--out", table)
    for row in rows_of("invert", table, "--wires", "--dipole-dipole", "100:6", "--details"):
        assert row["coupling_mrad"] + row["polarization_mrad"] == pytest.approx(row["phase_mrad"])
        assert -75 < row["polarization_mrad"] < 0
    run("plot", "wires", survey, "--fit", "--out", folder / "plane.png")
    assert (folder / "plane.png").read_bytes().startswith(b"\x89PNG")


def test_the_preset_is_a_valid_site(tmp_path):
    run("init", "wires", "--out", tmp_path / "site.toml")
    assert load_site(tmp_path / "site.toml").site.wires.array_at("any").geometric_factor_m == pytest.approx(
        FACTOR_M
    )


def test_the_daemon_publishes_and_shows_it_without_empymod(tmp_path):
    (tmp_path / "empymod.py").write_text("raise ImportError")
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    with (
        chromium() as browser,
        Daemon(tmp_path, "demo", "--scene", "wires", "--speed", 60, env=env) as daemon,
    ):
        message = daemon.receive("mutual_impedance", lambda each: not each["rows"][0]["flags"], 90)
        assert abs(misfit_of(message["rows"][0])) < 0.002
        assert daemon.request(command="stop")["problems"] == []
        page = browser.new_page(**PHONE)
        watch = Watch(page)
        page.goto(daemon.page_url)
        expect(page.locator("#verdict-title")).to_have_text("Good; 4 of 4 heard", timeout=30000)
        expect(page.locator("#second")).to_contain_text("mrad")
        expect(page.locator("#second .value")).to_contain_text("−73.")
        page.locator("#panel-wires").scroll_into_view_if_needed()
        expect(page.locator("#panel-wires .point")).to_have_count(20, timeout=30000)
        assert watch.faults == []
