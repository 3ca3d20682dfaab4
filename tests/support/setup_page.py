"""`rhophi setup` in a process of its own, and the way through its page."""

import re

from playwright.sync_api import expect

from tests.support.command import Daemon, wait_until

PATIENCE_MS = 90_000
# Of the scene `rehearsal`, by station: its uniform ground in ohm m, and the dipole that is really laid in m.
TRUE_RHO_A = {"L1-001": 100, "L1-002": 200, "L1-003": 400}
TRUE_DIPOLE_M = {"L1-001": 10, "L1-002": 8, "L1-003": 10}
_TRUE_RIG = {
    "ex": {"dipole_m": "10", "gain": "100", "volts_full_scale": "1"},
    "hy": {"mv_per_nt": "50", "gain": "200", "volts_full_scale": "1"},
}


class SetUp(Daemon):
    """Has `page_url` at once. After the page's Start, `await_run` makes it a Daemon like any other."""

    def __init__(self, folder, *arguments, env=None):
        super().__init__(folder, "setup", *arguments, env=env)

    def __enter__(self):
        try:
            wait_until(lambda: "the page is at" in self.log or self.process.poll() is not None, 90)
            assert self.process.poll() is None, self.log
        except BaseException:
            self.__exit__()
            raise
        return self

    def await_run(self):
        return super().__enter__()


def press(page, name, where="#step"):
    page.locator(where).get_by_role("button", name=re.compile(f"^(✓ )?{re.escape(name)}")).first.click()


def go_to(page, step):
    tab = page.locator("#steps").get_by_role("button", name=step)
    tab.click()
    expect(tab).to_have_attribute("aria-current", "step", timeout=PATIENCE_MS)


def sees(page, text, where="#step"):
    expect(page.locator(where)).to_contain_text(text, timeout=PATIENCE_MS)


def set_up_rehearsal(page, url, *, target_percent="", survey="survey", look=lambda _step: None):
    """From no site file to the live page, measuring at L1-001 of the scene `rehearsal` with a dipole of 10 m.

    The survey lies beside the site file. `look` is called with each step's name once that is done.
    """
    page.set_default_timeout(PATIENCE_MS)
    page.goto(url)
    press(page, "VLF resistivity")
    look("Method")
    go_to(page, "Card")
    press(page, "rehearsal")
    sees(page, re.compile("Input 1: ex.*good.*Input 2: hy.*good"), "#meters")
    look("Card")
    go_to(page, "Inputs")
    look("Inputs")
    go_to(page, "Sensors")
    for number, (channel, values) in enumerate(_TRUE_RIG.items()):
        for key, text in values.items():
            page.locator(f'[name="channels.{channel}.{key}"]').fill(text)
        page.keyboard.press("Tab")
        sees(page, f"{channel}: input {number + 1}, 1 V a unit, gain {values['gain']}")
    look("Sensors")
    go_to(page, "Calibrate")
    press(page, "Calibrate")
    sees(page, "The card is calibrated")
    look("Calibrate")
    go_to(page, "Signal")
    press(page, "Scan")
    press(page, "DHO38")
    sees(page, "✓ DHO38")
    look("Signal")
    go_to(page, "Check")
    press(page, "Check")
    sees(page, "No fault was found")
    look("Check")
    go_to(page, "Start")
    page.get_by_label("Survey folder").fill(survey)
    page.get_by_label("Target precision").fill(str(target_percent))
    look("Start")
    press(page, "Start measuring", "footer")
    sees(page, "L1-001", "#station")
