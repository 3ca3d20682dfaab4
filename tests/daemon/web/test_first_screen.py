"""Each method's first screen, the explanations and the alerts, in real Chromium."""

import pytest
from playwright.sync_api import expect

from rhophi.core.flags import MEANINGS, Flag
from rhophi.core.reading import Measurement, to_reading
from rhophi.core.tables.transmitters import PolarizationRow, VlfEmRow
from rhophi.core.tables.two_sites import TelluricRow
from rhophi.core.tables.verdict import VerdictRow
from tests.support.browser import chromium
from tests.support.command import Daemon, wait_until
from tests.support.live_page import Script, fill_in, numbers, opened, press
from tests.support.page import impedance, report, served, status
from tests.support.scenes import PAIR_SCENE, RHO_A

expect.set_options(timeout=30000)

TALL_PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}
CUT_OFF = """() => [...document.querySelectorAll('main, .scroll, .number, .level, #commands button')]
    .filter(each => each.scrollWidth > each.clientWidth + 1).map(each => each.outerHTML)"""
SIGNALS = """window.signals = { notes: 0, vibrations: [] };
    navigator.vibrate = pattern => signals.vibrations.push(pattern.length / 2);
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (when) { signals.notes++; start.call(this, when) };"""
NEVER_STALE = """async () => {
    const { View } = await import('./view.js');
    Object.defineProperty(View.prototype, 'isStale', { value: false });
}"""
SITE = """
source = { driver = "simulator", path = "scene.toml" }
carriers = [{ frequency_hz = 17800 }]
channels.ex = { volts_full_scale = 1, gain = 500, dipole_m = 10 }
channels.hy = { scale = 0.02 }
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def readings(estimator, *measurements):
    rows = [to_reading(each, "", "A")._asdict() for each in measurements]
    return report("A", 1, readings=rows) | {"estimator": estimator}


def rows(*typed):
    return report("A", 1, rows=[each._asdict() for each in typed])


def vlf_em(azimuth_deg, in_phase_percent):
    return VlfEmRow(24000, "NAA", "pll", azimuth_deg, in_phase_percent, 0.5, -4.0, 0.5)


def along_x(page, panel):
    chart = page.locator(f"#lead #panel-{panel} .js-plotly-plot")
    return chart.evaluate("chart => [chart.data[0].x, chart.data[0].y]")


def test_each_method_leads_with_its_own_panel(browser):
    earlier = {"id": 0, "station": "0", "rejected": False, "note": "", "readings": []}
    earlier["vlf_em"] = [vlf_em(134.0, 10.0)._asdict()]  # the same field, counted the other way
    with (
        served() as (url, sockets),
        Script(sockets, [earlier]) as script,
        opened(browser, url, TALL_PHONE) as page,
    ):

        def show(visit, panel, levels, **messages):
            own = {"status": status("A", visit, peak_levels=dict.fromkeys(levels.split(), 0.123))} | messages
            script.messages = {topic: message | {"visit": visit} for topic, message in own.items()}
            expect(page.locator(f"#lead #panel-{panel} :is(.js-plotly-plot, table)")).to_be_in_viewport(
                ratio=0.99
            )
            expect(page.locator("#levels .level")).to_have_text([f"{name}12" for name in levels.split()])
            assert page.evaluate(CUT_OFF) == []

        show(1, "profile", "hx hy hz", vlf_em=rows(vlf_em(-44.0, -12.0)))
        assert numbers(page) == [-12.0, -4.0]
        wait_until(lambda: along_x(page, "profile")[1] == [-10.0, -12.0])

        bands = [Measurement(hz, f"{hz} Hz", "fourier", "zxy", 0.01 + 0.01j, 1e-5) for hz in (1, 0.5, 0.125)]
        bands += [Measurement(0.1, "10 s", "fourier", "zxy", 1 - 1j, 0.1, flags=frozenset([Flag.UNSTABLE]))]
        show(2, "sounding", "ex ey hx hy hz rx ry", impedance=readings("natural", *bands))
        assert along_x(page, "sounding")[0] == [1, 2, 8]
        expect(page.locator("#panel-sounding").get_by_text("1 off the scale")).to_have_count(2)

        heard = Measurement(512, "512 Hz", "multiplier", "zxy", 0.5 + 0.5j, 1e-3)
        awaited = Measurement(8, "8 Hz", "multiplier", "zxy", None, None, flags=frozenset([Flag.NO_SIGNAL]))
        show(3, "steps", "ex hy", impedance=readings("controlled", awaited, heard))
        expect(page.locator("#panel-steps td:last-child")).to_have_text(["heard", "not heard yet"])

        tensor = TelluricRow("B", 0.5, "0.5 Hz", "direct", "txx", 0.6, 0.0, 0.01, 0.6, phase_deg=0.0)
        show(4, "telluric", "ex ey", telluric=rows(tensor, tensor._replace(element="wxy", rho_w=40.0)))
        expect(page.locator("#lead #panel-transfer")).to_contain_text("resistivity from W, Ω·m")
        expect(page.locator("#numbers")).to_be_hidden()


def test_labels_are_words_that_explain_themselves(browser):
    skewed = PolarizationRow(24000, "NAA", None, eh_angle_deg=70.0, eh_angle_std=0.1, orthogonal=False)
    with (
        served() as (url, sockets),
        Script(sockets) as script,
        opened(browser, url, TALL_PHONE, charts=False) as page,
    ):
        script.messages = {
            "status": status("A", 1),
            "impedance": impedance("A", 1, flags=[Flag.DISPERSION]),
            "polarization": rows(skewed),
        }
        meaning = page.locator("#meaning")
        expect(page.locator("#choice")).to_have_text("NAA 24 kHz, Ex over Hy")
        page.locator("#first").get_by_text("apparent resistivity, Ω·m").tap()
        expect(meaning).to_contain_text("uniform ground")
        page.locator("#own-flags").tap()
        expect(meaning).to_contain_text(MEANINGS[Flag.DISPERSION].cause)
        page.locator("#station").tap()
        expect(meaning).to_be_hidden()

        page.locator("#panel-polarization").scroll_into_view_if_needed()
        page.get_by_text("at right angles", exact=True).tap()
        expect(meaning).to_contain_text("not a fault")
        assert page.get_by_role("cell", name="no", exact=True).get_attribute("data-level") is None
        expect(page.locator("#levels")).to_be_in_viewport(ratio=1)
        assert page.evaluate(CUT_OFF) == []


def test_done_and_wrong_have_signals_of_their_own_unless_muted(browser):
    with (
        served() as (url, sockets),
        Script(sockets) as script,
        opened(browser, url, TALL_PHONE, charts=False) as page,
    ):

        def judge(visit, level):
            script.messages = {
                "status": status("A", visit, verdict=VerdictRow(level, f"{level} {visit}")._asdict())
            }
            expect(page.locator("#verdict-title")).to_have_text(f"{level} {visit}")

        # A busy machine makes the page stale, which would be signalled too.
        page.evaluate(NEVER_STALE)
        page.evaluate(f"() => {{ {SIGNALS}; delete Navigator.prototype.wakeLock }}")  # as on plain http
        judge(1, "waiting")
        page.locator("#station").tap()
        judge(1, "good")
        wait_until(lambda: page.evaluate("signals.vibrations") == [2])
        judge(1, "bad")
        wait_until(lambda: page.evaluate("signals") == {"notes": 5, "vibrations": [2, 3]})
        expect(page.locator("#awake")).to_contain_text("should stay on")
        expect(page.locator("video")).to_have_js_property("paused", False)

        page.get_by_role("button", name="Mute").tap()
        judge(2, "bad")
        page.wait_for_timeout(2500)  # a verdict is signalled after 1.5 s
        assert page.evaluate("signals.vibrations") == [2, 3]
        page.reload()
        expect(page.locator("#sound")).to_contain_text("off")


def test_a_visit_gets_its_own_dipole_and_name(browser, tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    (tmp_path / "site.toml").write_text(SITE)
    with (
        Daemon(tmp_path, "run", "site.toml") as daemon,
        opened(browser, daemon.page_url, TALL_PHONE, charts=False) as page,
    ):
        notice = page.locator("#own-layout")
        expect(page.locator("#verdict-title")).to_have_text("Good")
        fill_in(page, "Layout", "0")
        expect(page.locator("dialog .mistake")).to_contain_text("cannot be 0")
        page.get_by_label("Dipole ex length, m").fill("5,0")
        page.keyboard.press("Enter")
        expect(notice).to_contain_text("Dipole ex length 5 m (site file 10 m). The next station goes back")
        wait_until(lambda: numbers(page)[:1] == pytest.approx([4 * RHO_A], rel=0.02))

        fill_in(page, "Rename", "<b>L2</b>-10")
        expect(page.locator("#station")).to_have_text("<b>L2</b>-10")
        press(page, "Next")
        expect(notice).to_be_hidden()
        wait_until(lambda: numbers(page)[:1] == pytest.approx([RHO_A], rel=0.02))
