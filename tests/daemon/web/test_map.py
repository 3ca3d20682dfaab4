"""The map in real Chromium, during a run and on the closed survey."""

import re

import pytest
from geographiclib.geodesic import Geodesic
from playwright.sync_api import expect

from tests.support.browser import LAPTOP, Watch, chromium
from tests.support.command import Daemon
from tests.support.gpx import gpx
from tests.support.page import fetch
from tests.support.review import served_survey
from tests.support.scenes import PAIR_SCENE
from tests.support.surveys import command, exported, record_survey

expect.set_options(timeout=30000)

HERE = {"latitude": -16.8, "longitude": 179.9995}
ODD_NAME = "<b>L1</b>-3"
PLACES = [("L1-1", -16.8, 179.999), ("l1 02", -16.8, -179.999), (ODD_NAME, -16.799, -179.999)]


def send_file(page, button, text, action):
    page.get_by_role("button", name=button).click()
    file = {"name": "day.gpx", "mimeType": "application/gpx+xml", "buffer": text.encode()}
    page.get_by_label("GPX or CSV file").set_input_files(file)
    page.get_by_role("button", name=action, exact=True).click()


def test_a_planned_line_astride_longitude_180(tmp_path):
    (tmp_path / "scene.toml").write_text(f'station.name = "L1-1"\n{PAIR_SCENE}')
    survey = tmp_path / "survey"
    with (
        chromium() as browser,
        browser.new_context(**LAPTOP, geolocation=HERE, permissions=["geolocation"]) as context,
    ):
        page = context.new_page()
        watch, way = Watch(page), page.locator("#map-way")
        with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", survey) as daemon:
            daemon.settled()
            page.goto(f"{daemon.page_url}?view=map")
            expect(page.locator("#map-empty")).to_be_visible()
            send_file(page, "Load planned stations", gpx(PLACES), "Load")
            expect(way).to_have_text("Next: l1 02")

            page.get_by_role("button", name="Use this device's place").click()
            expect(way).to_have_text("To l1 02: 160 m east, 90° from true north")
            daemon.request(command="next")
            expect(way).to_contain_text(f"To {ODD_NAME}: ")
            true = Geodesic.WGS84.Inverse(*HERE.values(), *PLACES[2][1:])
            shown = map(float, re.search(r": (\d+) m north-east, (\d+)°", way.inner_text()).groups())
            assert list(shown) == pytest.approx([true["s12"], true["azi1"]], abs=1.5)

            send_file(page, "Positions from a handheld", gpx(PLACES[:1]), "By name")
            expect(page.locator("#map-matches")).to_contain_text(
                "L1-2, visit 2None: no waypoint has its name"
            )
            page.get_by_role("button", name="Save").click()
            expect(page.locator("#map-remarks")).to_contain_text("drawn where planned: L1-2.")

            (tmp_path / "day.gpx").write_text(gpx(PLACES))
            joining = ("positions", survey, tmp_path / "day.gpx", "--by", "name", "--control", daemon.control)
            command(*joining)
            page.get_by_role("button", name=f"Measure {ODD_NAME}").click()
            daemon.settled(ODD_NAME)
            daemon.finish()

        with served_survey(survey) as url:
            page.goto(f"{url}?view=map")
            expect(way).to_have_text("Every planned station is done")
            send_file(page, "Positions from a handheld", gpx(PLACES), "By name")
            page.get_by_role("button", name="Save").click()
            expect(page.locator("#map-remarks")).not_to_contain_text("Without a position")

            # The line is twice as wide as it is high, so its west end lies at the left margin.
            box = page.locator("#map-canvas").bounding_box()
            high_px = (box["width"] - 96) * 111.2 / 212.9
            page.mouse.click(box["x"] + 48, box["y"] + box["height"] / 2 + high_px / 2)
            expect(page.locator("#map-details h2")).to_have_text("L1-1")
        assert watch.faults == []
    visits = exported(survey, "--table", "visits")
    assert [(float(row["latitude_deg"]), float(row["longitude_deg"])) for row in visits] == [
        it[1:] for it in PLACES
    ]


def test_the_routes_keep_the_guards(tmp_path):
    survey = record_survey(tmp_path / "survey", [])
    upload = {"name": "../plan.csv", "content": "bmFtZSxsYXQsbG9uCkEsNjAuNSwxMC41Cg=="}
    with served_survey(survey) as url:
        assert fetch(url, "/map/load-plan", upload, origin="http://elsewhere.invalid").status == 403
        assert fetch(url, "/map/load-plan", upload | {"content": "A"}).status == 400
        assert not (survey / "plan.json").exists()
        assert fetch(url, "/map/load-plan", upload).status == 200
        assert b'"latitude_deg":60.5' in fetch(url, "/map/plan", {}).content.replace(b" ", b"")
    assert [each.name for each in tmp_path.iterdir()] == ["survey"]
