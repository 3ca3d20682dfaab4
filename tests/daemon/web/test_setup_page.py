"""`rhophi setup` in real Chromium."""

import tomllib

import pytest

from tests.support.browser import PHONE, Watch, chromium
from tests.support.setup_page import TRUE_RHO_A, SetUp, go_to, sees, set_up_rehearsal


def assert_true(daemon, station, factor=1.0):
    (reading,) = daemon.settled(station)["readings"]
    assert reading["rho_a"] == pytest.approx(factor * TRUE_RHO_A[station], rel=0.01)
    assert reading["phase_deg"] == pytest.approx(45, abs=0.3)


def test_from_no_site_file_to_readings_and_after_a_crash_back_to_the_visit(tmp_path):
    with chromium() as browser:
        page = browser.new_page(**PHONE)
        watch = Watch(page)

        def look(step):
            overflow = "[document.body, window.step].map(e => e.scrollWidth - e.clientWidth)"
            assert page.evaluate(overflow) == [0, 0], step
            if step == "Signal":
                ends = page.locator("#rose .chosen").evaluate("e => [e.x2.baseVal.value, e.y2.baseVal.value]")
                assert ends == pytest.approx([0, -100], abs=1)  # DHO38 is due north
            if step == "Sensors":
                page.locator('[name="channels.ex.dipole_m"]').fill("<b>ten</b>")
                page.get_by_role("button", name="Next").click()
                sees(page, "Length, m: write one number without its unit, not <b>ten</b>", "#mistake")
                sees(page, "What are the sensors")
                page.get_by_role("button", name="Undo").click()
                go_to(page, "Inputs")

        with SetUp(tmp_path) as daemon:
            set_up_rehearsal(page, daemon.page_url, survey="day-1", look=look)
            assert page.url.startswith(daemon.page_url)
            daemon.await_run()
            assert_true(daemon, "L1-001")
            daemon.request(command="next")
            assert_true(daemon, "L1-002", 0.8**2)  # its dipole is shorter than the site file says
            visit = daemon.receive("status", lambda status: status["measured_s"] > 3)["visit"]
        assert not watch.faults

    assert tomllib.loads((tmp_path / "site.toml").read_text())["calibration"] == {"file": "calibration.toml"}
    with SetUp(tmp_path) as daemon:
        status = daemon.await_run().receive("status")
        assert (status["station"], status["visit"]) == ("L1-002", visit)
        assert "saving to day-1" in daemon.log
        daemon.finish()
