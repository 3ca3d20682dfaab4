"""The live models on the page, in a real browser."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE, chromium
from tests.support.command import Daemon, rhophi
from tests.support.scenes import PAIR_SCENE


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ground")
    (folder / "scene.toml").write_text(PAIR_SCENE)
    rhophi("simulate", "scene.toml", "--out", "pair.wav", "--seconds", 60, cwd=folder)
    return folder


@pytest.mark.parametrize(
    ("contrast", "texts"),
    [
        (8, ["shallow", "deep", re.compile(r"depth, m(5\.0|4\.99).*21(4\.|5\.0)"), "cannot choose"]),
        (1.5, ["No two layers", "2.1", "or more"]),
    ],
)
def test_the_page_shows_both_branches_or_the_reason_for_none(folder, contrast, texts):
    (folder / "site.toml").write_text(
        (folder / "pair.toml").read_text() + f"\n[inversion]\ncontrast = {contrast}\n"
    )
    with chromium() as browser, Daemon(folder, "replay", "pair.wav", "--site", "site.toml") as daemon:
        page = browser.new_page(**PHONE)
        page.goto(daemon.page_url)
        panel = page.locator("#panel-ground")
        expect(page.locator("#verdict-title")).to_have_text("Good", timeout=30000)  # the page has its height
        panel.scroll_into_view_if_needed()
        for text in texts:
            expect(panel).to_contain_text(text, timeout=30000)
