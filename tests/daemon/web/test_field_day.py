"""A whole field day on the page alone, in real Chromium."""

import csv

import pytest
from playwright.sync_api import expect

from tests.support.browser import LAPTOP, Watch, chromium
from tests.support.review import opened_survey
from tests.support.setup_page import PATIENCE_MS, TRUE_DIPOLE_M, TRUE_RHO_A, SetUp, sees, set_up_rehearsal

MISREAD_DIPOLE_M = 9
ODD_NOTE = "<img src=x onerror=alert()> by the rock"


def press(page, name, where="footer"):
    expect(page.locator(".pressed")).to_have_count(0, timeout=PATIENCE_MS)
    page.locator(where).get_by_role("button", name=name).first.click()


def fill_in(page, field, text):
    page.locator(f"dialog {field}").fill(str(text))
    page.keyboard.press("Enter")
    expect(page.locator("dialog")).to_be_hidden(timeout=PATIENCE_MS)


def measure(page, station, rho_a):
    """Until the large number is this one, and good. Then Stop, as before the sensors are moved."""
    sees(page, station, "#station")
    page.wait_for_function(
        """(rhoA) => document.querySelector("#verdict").dataset.level === "good"
            && Math.abs(document.querySelector("#first .value").textContent / rhoA - 1) < 0.005""",
        arg=rho_a,
        polling=200,
    )
    press(page, "Stop")


def verdicts_are(page, *headlines):
    expect(page.locator("button.visit .verdict")).to_have_text(list(headlines), timeout=PATIENCE_MS)


def walk_the_line(page):
    measure(page, "L1-001", TRUE_RHO_A["L1-001"])
    press(page, "Next")
    sees(page, "L1-002", "#station")
    press(page, "Layout")
    fill_in(page, '[name="ex.dipole_m"]', MISREAD_DIPOLE_M)
    measure(page, "L1-002", TRUE_RHO_A["L1-002"] * (TRUE_DIPOLE_M["L1-002"] / MISREAD_DIPOLE_M) ** 2)
    press(page, "Next")
    measure(page, "L1-003", TRUE_RHO_A["L1-003"])
    press(page, "Reject")
    sees(page, "Rejected", "#verdict")
    press(page, "Repeat")
    measure(page, "L1-003", TRUE_RHO_A["L1-003"])

    press(page, "Stations", "#tabs")
    verdicts_are(page, "Good", "Rejected", "Good", "Good")  # the latest first
    page.get_by_label("Find name").press_sequentially("n")  # in Now, this key would begin the next station
    page.get_by_label("Find name").clear()
    press(page, "L1-002", "#visits")
    press(page, "Note", "#view-station")
    fill_in(page, "input", ODD_NOTE)
    sees(page, f"Note: {ODD_NOTE}", "#history")
    press(page, "Stations", "#tabs")
    press(page, "End the run", "#views")
    press(page, "End it", "dialog")
    expect(page.locator("#tab-now")).to_be_hidden(timeout=PATIENCE_MS)


def correct_and_download(page):
    verdicts_are(page, "Good", "Good", "Rejected", "Good")
    press(page, "L1-002", "#visits")
    sees(page, ODD_NOTE, "#history")
    press(page, "Layout", "#view-station")
    fill_in(page, '[name="ex.dipole_m"]', TRUE_DIPOLE_M["L1-002"])
    sees(page, "Layout changed", ".verdict-box")
    press(page, "Reprocess", "#notices")
    press(page, "Reprocess", "#view-reprocess")
    expect(page.get_by_role("progressbar")).to_be_visible(timeout=PATIENCE_MS)
    expect(page.locator("#notices")).to_contain_text("Revision 1 holds 4 of 4", timeout=3 * PATIENCE_MS)
    page.go_back()
    for kept in (f"length {MISREAD_DIPOLE_M} m", "As measured", "Revision 1"):
        sees(page, kept, "#view-station")
    press(page, "Downloads", "#tabs")
    with page.expect_download() as download:
        press(page, "Download", "#exports")
    assert download.value.suggested_filename == "day-1-readings.csv"
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_from_no_site_file_to_a_downloaded_csv(tmp_path):
    with chromium() as browser:
        page = browser.new_page(**LAPTOP)
        watch = Watch(page)
        with SetUp(tmp_path) as daemon:
            set_up_rehearsal(page, daemon.page_url, survey="day-1")
            walk_the_line(page)
            daemon.finish()
        with opened_survey(tmp_path / "day-1") as (url, _):
            page.goto(url)
            rows = correct_and_download(page)
    assert not watch.faults

    assert [(row["station"], row["flags"], row["note"]) for row in rows] == [
        ("L1-001", "", ""),
        ("L1-002", "", ODD_NOTE),
        ("L1-003", "rejected", ""),
        ("L1-003", "", ""),
    ]
    # Uncalibrated, the card would give 6 % too little and turn the phase by 88 degrees.
    for row in rows:
        assert float(row["rho_a"]) == pytest.approx(TRUE_RHO_A[row["station"]], rel=0.01)
        assert float(row["phase_deg"]) == pytest.approx(45, abs=0.3)
