"""The page in real Chromium."""

import re
import time
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from rhophi.core.flags import MEANINGS, Flag, effect_of
from rhophi.core.formatting import with_error
from rhophi.core.tables.verdict import VerdictRow
from tests.support.browser import LAPTOP, PHONE, chromium
from tests.support.command import Daemon, query, reserved_port, results, wait_until, with_constant
from tests.support.live_page import Script, fill_in, numbers, opened, press
from tests.support.page import impedance, report, served, status
from tests.support.scenes import PAIR_SCENE, PHASE_DEG, RHO_A
from tests.support.tables import TILT_ROW, declaring_wave_tilt

expect.set_options(timeout=30000)

LINE = """
station = { name = "L1-000", step = 20 }
walk = [{ layers = [{ rho_ohm_m = 100 }] }, { layers = [{ rho_ohm_m = 700 }] }]
"""
TRUTH = {"L1-000": (RHO_A, PHASE_DEG), "L1-020": (100, 45), "L1-040": (700, 45)}
SECOND_TOUCH = "b => b.addEventListener('click', () => setTimeout(() => b.click(), 300), {once: true})"
ODD_NAME = "<b>&lt;</b>=\"'../Ж東<img src=x onerror=alert()>"
ODD_NAMES = [f"{ODD_NAME}-1a", f"{ODD_NAME}-1b"]  # with one number for both, the profile is labelled by name


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def is_rounded(shown, row):
    rho_a, phase_deg = shown
    return (
        abs(rho_a - row["rho_a"]) < row["rho_a_std"] / 5
        and abs(phase_deg - row["phase_deg"]) < row["phase_std"] / 5
    )


def traces(page, panel):
    chart = page.locator(f"#panel-{panel} .js-plotly-plot")
    return chart.evaluate("chart => chart.data.filter(trace => trace.yaxis === 'y')")


def test_walking_three_stations_with_the_buttons(browser, tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE + LINE)
    arguments = ("demo", "--scene", "scene.toml", "--out", "survey", "--speed", 3)
    env = with_constant(tmp_path, "rhophi.daemon.web.server._LAST_LOOK_S", 30.0)  # for a busy browser
    with Daemon(tmp_path, *arguments, env=env) as daemon, opened(browser, daemon.page_url, LAPTOP) as page:
        verdict, seen = page.locator("#verdict-title"), {}
        for station, (rho_a, phase_deg) in TRUTH.items():
            if seen:
                page.get_by_role("button", name="Next").evaluate(SECOND_TOUCH)  # which must skip nothing
                press(page, "Next")
            expect(page.locator("#station")).to_have_text(station)
            expect(verdict).to_have_text("Good")
            expect(page.locator("#state")).to_have_text(re.compile(r"measuring, ([5-9]|\d\d+) "))
            press(page, "Stop")
            (final,) = daemon.receive("impedance", lambda each: each["final"])["readings"]
            assert final["station"] == station
            expect(page.locator("#state")).to_contain_text("stopped")
            seen[station] = wait_until(lambda row=final: is_rounded(shown := numbers(page), row) and shown)
            assert seen[station] == [pytest.approx(rho_a, rel=0.02), pytest.approx(phase_deg, abs=0.5)]
            assert float(page.inner_text("#first .truth").split()[1]) == pytest.approx(rho_a, rel=1e-3)

        fill_in(page, "Note", ODD_NAME)
        expect(page.locator("#facts")).to_contain_text(ODD_NAME)
        fill_in(page, "Position", "67 30 N 26 30 O")
        expect(page.locator("dialog")).to_contain_text("write E or W")
        page.locator("dialog input").first.fill("67 30 N 26,5 W")
        page.keyboard.press("Enter")
        expect(page.locator("#facts")).to_contain_text("67.50000, −26.50000 (typed)")
        expect(page.locator("dialog")).to_be_hidden()

        page.keyboard.press("r")
        expect(page.locator("#panel-repeats")).to_contain_text("Repeat of visit 3")
        page.keyboard.press("j")
        expect(verdict).to_have_text("Rejected")
        expect(page.locator("#panel-profile")).to_contain_text("rejected")
        wait_until(lambda: traces(page, "profile")[0]["x"] == [0, 20, 40])
        line, *marks = traces(page, "profile")
        assert (line["x"], line["y"]) == ([0, 20, 40], pytest.approx([RHO_A, 100, 700], rel=0.02))
        assert [each["x"] for each in marks if each["name"] == "rejected"] == [[40]]

        for name in ODD_NAMES:
            fill_in(page, "Go to", name)
            expect(page.locator("#station")).to_have_text(name)
            expect(verdict).to_have_text("Good")
        expect(page.locator("#panel-profile .xtick").first).to_have_text(ODD_NAME[:10])
        expect(page.locator("#panel-spectra")).to_contain_text("17.8 kHz")
        assert page.locator("img").count() == 0

        daemon.finish()
        expect(page.locator("#stale")).to_contain_text("the run has ended")

    exported = results("export", tmp_path / "survey")
    for station, shown in seen.items():
        (row,) = [each for each in exported if each["station"] == station and not each["flags"]]
        assert is_rounded(shown, row)
    visits = query(tmp_path / "survey", "select * from visits order by id")
    assert [each["station"] for each in visits] == [*TRUTH, "L1-040", *ODD_NAMES]
    assert [visits[2][name] for name in ("note", "latitude_deg", "longitude_deg")] == [ODD_NAME, 67.5, -26.5]


def test_verdicts_on_a_phone(browser):
    with (
        served() as (url, sockets),
        Script(sockets) as script,
        opened(browser, url, PHONE, charts=False) as page,
    ):
        verdict, value = page.locator("#verdict"), page.locator("#first .value")
        script.messages = {"status": status("A", 1), "impedance": impedance("A", 1)}
        expect(verdict).to_contain_text("Good")
        assert numbers(page) == [94.99, 45.0]  # 18 / (2 pi 24000 mu0)
        buttons_top = page.locator("#commands").bounding_box()["y"]
        assert sum(page.locator("#second").bounding_box()[name] for name in ("y", "height")) < buttons_top
        assert page.evaluate("document.querySelector('main').scrollWidth") <= PHONE["viewport"]["width"]

        script.messages["impedance"] = impedance("A", 1, flags=[Flag.SETTLING, Flag.CLIPPED])
        expect(value).to_have_css("text-decoration-line", "line-through")
        script.messages["impedance"] = impedance("A", 1, flags=[Flag.DISPERSION])
        expect(value).to_have_css("text-decoration-line", "underline")
        expect(page.locator("#own-flags")).to_contain_text("in doubt, but handed over")

        said = VerdictRow(
            "doubtful", "<b>Odd</b>", "Try it.", "A is in.", "B is due.", "C is off. Try it. no fix."
        )
        script.messages["status"] = status("A", 1, verdict=said._asdict(), problems=["no fix"])
        expect(verdict).to_have_text("<b>Odd</b>Try it.")
        expect(verdict).to_have_attribute("data-level", "doubtful")
        expect(page.locator("#problems")).to_have_text("no fix")
        expect(page.locator("#findings p")).to_have_text(["A is in.", "B is due.", "C is off."])

        script.messages["tilt_angles"] = report("A", 1, rows=[{"label": "<i>NAA</i>", "tilt_deg": 1.234567}])
        page.locator("#panel-tilt_angles").scroll_into_view_if_needed()
        expect(page.locator("#panel-tilt_angles td")).to_have_text(["<i>NAA</i>", "1.2346"])

        script.messages["status"] = status("B", 2, problems=["the card is gone"])  # A's reports keep coming
        script.has_samples = False
        expect(page.locator("#station")).to_have_text("B")
        assert value.text_content() == "\N{EN DASH}"
        assert page.locator("#panels td").count() == 0
        expect(verdict).to_contain_text("No samples")
        expect(page.locator("#problems")).to_have_text("the card is gone")


def test_the_page_goes_stale_reconnects_and_asks_for_the_secret(browser):
    with reserved_port() as port, ExitStack() as stack, ExitStack() as first_run:
        url, sockets = first_run.enter_context(served(f"127.0.0.1:{port}"))
        script = first_run.enter_context(Script(sockets))
        script.messages = {"status": status("A", 1), "impedance": impedance("A", 1)}
        page = stack.enter_context(opened(browser, url, PHONE, charts=False))
        expect(page.locator("#verdict")).to_contain_text("Good")

        script.messages = {}  # the server still answers, but the daemon hangs
        expect(page.locator("#stale")).to_contain_text("STALE")
        expect(page.locator("#first .value")).to_have_css("text-decoration-line", "line-through")
        expect(page.locator("#commands button:enabled")).to_have_count(0)
        first_run.close()

        _, sockets = stack.enter_context(served(f"0.0.0.0:{port}"))
        script = stack.enter_context(Script(sockets))
        script.messages = {"status": status("B", 1), "impedance": impedance("B", 1, value=6 + 6j)}
        expect(page.locator("#first .value")).to_have_text("379.95")
        expect(page.locator("#stale")).to_be_hidden()

        press(page, "Stop")
        page.locator("dialog input").fill(sockets.secret)
        assert script.commands == []
        page.keyboard.press("Enter")
        expect(page.locator("dialog")).to_be_hidden()
        press(page, "Next")
        expect(page.locator(".pressed")).to_have_count(0)
        assert script.commands == ["stop", "next"]
        assert page.url.endswith(f"#secret={sockets.secret}")


def test_the_page_writes_a_value_and_its_error_as_the_terminal_does(browser):
    values = [None, 0.0, -4e-11, 1.23456789e-5, 0.0123456789, -7.6543219, 2995.9123, -1234567.891]
    stds = [None, 0.0, 1e-12, 2.9e-7, 3.1e-7, 0.0123, 0.29, 0.31, 2.9, 47.0, 12345.6]
    pairs = [[value, std] for value in values for std in stds]
    script = (
        "async pairs => { const f = await import('./format.js'); return pairs.map(p => f.withError(...p)) }"
    )
    with served() as (url, _), opened(browser, url, LAPTOP, charts=False) as page:
        texts = page.evaluate(script, pairs)
    plain = [text.replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-") for text in texts]
    assert plain == [with_error(*pair) for pair in pairs]


def test_the_page_takes_flags_as_the_terminal_does(browser):
    texts = ["", "unknown", *Flag, *(f"{one} {other}" for one in Flag for other in ("gap", "settling"))]
    script = """async texts => {
        const flags = await import('./flags.js');
        flags.setMeanings((await (await fetch('about')).json()).advice);
        return texts.map(text => flags.effectOf({flags: text}));
    }"""
    with served() as (url, _), opened(browser, url, LAPTOP, charts=False) as page:
        assert page.evaluate(script, list(map(str, texts))) == list(map(effect_of, texts))


def test_a_declared_table_gets_a_panel_with_its_labels_and_errors(browser):
    with (
        declaring_wave_tilt(),
        served() as (url, sockets),
        Script(sockets) as script,
        opened(browser, url, LAPTOP, charts=False) as page,
    ):
        script.messages = {"status": status("A", 1), "wave_tilt": report("A", 1, rows=[TILT_ROW])}
        panel = page.locator("#panel-wave_tilt")
        panel.scroll_into_view_if_needed()
        expect(panel.locator("h2")).to_have_text("Wave tilt")
        expect(panel.locator("th")).to_have_text(["frequency, Hz", "tilt, °", "doubts"])
        expect(panel.locator("td")).to_have_text(["24000", "1.235 ± 0.012", MEANINGS[Flag.CLIPPED].title])
        expect(panel).to_contain_text("How far E leans forward.")


def test_a_resumed_station_is_said_with_next_beside_it(browser, tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    arguments = ("demo", "--scene", "scene.toml", "--out", "survey")
    with Daemon(tmp_path, *arguments) as killed:
        killed.receive("status", lambda status: status["measured_s"] > 2)
    with (
        Daemon(tmp_path, *arguments) as daemon,
        opened(browser, daemon.page_url, PHONE, charts=False) as page,
    ):
        notice = page.locator("#resumed")
        expect(notice).to_contain_text("The visit to 1 was cut short, and is resumed")
        expect(notice).to_be_in_viewport(ratio=1)
        with page.expect_request("**/command") as sent:
            notice.get_by_role("button", name="Next").evaluate(SECOND_TOUCH)
            notice.get_by_role("button", name="Next").click()
        assert sent.value.post_data_json["given_unix_s"] == pytest.approx(time.time(), abs=60)
        expect(notice).to_be_hidden()
        expect(page.locator(".pressed")).to_have_count(0)
        assert daemon.request(command="status")["station"] == "2"
