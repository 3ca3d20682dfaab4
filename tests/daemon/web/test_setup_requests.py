"""`rhophi setup` through its one route: guards, refusals, and a real PortAudio card."""

import json
import threading
from contextlib import closing, contextmanager, suppress
from functools import partial

import numpy as np
import psutil
import pytest

from rhophi.core.errors import RhophiError
from rhophi.core.stream import StreamInfo
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.server import serving_app
from rhophi.daemon.web.setup.app import build_app
from rhophi.daemon.web.setup.preparation import Preparation
from rhophi.dsp.calibration.chain import Calibration
from rhophi.formats.site_file import load_site
from tests.support.command import wait_until
from tests.support.page import fetch
from tests.support.rig import RATE_HZ, AudioRig
from tests.support.setup_page import SetUp


class Page:
    def __init__(self, url, **fixed):
        self.url, self._fixed = url, fixed

    def ask(self, action, **fields):
        return json.loads(fetch(self.url, "/setup/ask", {"action": action} | self._fixed | fields).content)

    def do(self, action, **fields):
        state = self.ask(action, **fields)
        assert state["ok"], state
        return state

    def when(self, condition):
        def reached():
            with suppress(OSError):  # between a refused run and the page that follows it
                return (state := self.do("state")) and condition(state) and state

        return wait_until(reached, 90)

    def outcome(self, task):
        return self.when(lambda state: state["tasks"][task]["is_over"])["tasks"][task]

    def choose(self, name):
        self.outcome("look")
        (offer,) = (each for each in self.do("state")["site"]["converters"] if each["name"] == name)
        return self.do("converter", name=name, detail=offer["detail"])


@contextmanager
def served(folder, *, is_loopback=True):
    with (
        closing(PageSocket("127.0.0.1:*")) as listener,
        closing(Preparation(folder / "site.toml", None, threading.Event())) as preparation,
        serving_app(listener, partial(build_app, listener, preparation, "word")),
    ):
        url, listener.is_loopback = listener.urls(None)[0], is_loopback
        yield Page(url)


def test_nothing_is_written_or_shown_past_the_guards(tmp_path):
    with served(tmp_path, is_loopback=False) as page:
        order = {"action": "method", "name": "radiohm", "secret": "word"}
        post = partial(fetch, page.url, "/setup/ask")
        assert post(order, origin="http://other.invalid").status == 403
        assert post(order, host="other.invalid").status == 403
        assert post(order, content_type="text/plain").status == 415
        assert post(order | {"detail": "x" * 40000}).status == 413
        assert post(order | {"secret": "wrong"}).status == post({"action": "state"}).status == 401
        assert not any(tmp_path.iterdir())
        assert post(order).status == 200
        (tmp_path / "photos" / "a").mkdir(parents=True)
        for name in ("../survey", str(tmp_path / "survey"), "", "photos", "nul"):
            assert not page.ask("start", name=name, secret="word")["ok"]


def test_a_mistake_in_the_file_is_shown_until_it_is_mended(tmp_path):
    path = tmp_path / "site.toml"
    with served(tmp_path) as page:
        for text in ("[channels.ex]\ninput = ", "source = 3", "carriers = [1]", "[channels.ex]\ninptu = 1"):
            path.write_text(text)
            assert "site.toml" in page.do("state")["site"]["mistake"]
            assert not page.ask("method", name="amt")["ok"]
            assert path.read_text() == text
        path.write_text("[channels.ex]\ninput = 1\n[channels.hy]\ninput = 2")
        assert page.do("state")["site"]["method"] == "radiohm"


def test_the_skewed_card_is_calibrated_and_that_calibration_suits_no_real_card(tmp_path):
    (tmp_path / "calibration.toml").write_text("another site's")
    with served(tmp_path) as page:
        page.do("method", name="radiohm")
        page.choose("skewed")
        page.do("crosstalk")
        assert "under way" in page.ask("start", name="survey")["error"]
        page.do("cancel")
        assert "cancelled" in page.outcome("crosstalk")["error"]
        page.do("card", seconds="1,5")
        (row,) = page.outcome("card")["rows"]
        page.do("crosstalk", seconds="1.5")
        for name in ("ex", "hy"):
            page.when(
                lambda state, name=name: f"{name} alone" in (state["tasks"]["crosstalk"]["prompt"] or "")
            )
            page.do("go_on")
        assert [each["largest_db"] < -70 for each in page.outcome("crosstalk")["rows"]] == [True, True]
    assert (row["gain"], row["delay_samples"]) == pytest.approx((1.03, 1), abs=0.002)
    assert (tmp_path / "calibration.toml").read_text() == "another site's"
    with pytest.raises(RhophiError, match="measured on the simulator"):
        Calibration(load_site(tmp_path / "site.toml"), StreamInfo("a card", 192000, 2, 0, 1.0, device="UMC"))


def test_a_real_card_is_chosen_lost_found_calibrated_checked_and_run(tmp_path):
    signal = np.random.default_rng(1).uniform(-1, 1, RATE_HZ) * 2**31
    noise = np.column_stack([0.2 * signal, 0.19 * np.roll(signal, 1)])
    with AudioRig(channels=2) as rig, SetUp(tmp_path, "--out", "day", env=rig.env) as daemon:
        page = Page(daemon.page_url)
        page.do("method", name="radiohm")
        page.do("type", typed={"source.sample_rate_hz": str(RATE_HZ)})
        page.choose("rig")
        page.when(lambda state: state["levels"])

        rig.kill()
        assert page.when(lambda state: state["problem"])["levels"] in (None, False)
        page.do("start")
        assert "rig" in page.when(lambda state: state["start_error"])["start_error"]

        rig.start()
        player = rig.play(noise, repeats=60)
        peaks = pytest.approx([0.2, 0.19], rel=0.01)
        page.when(
            lambda state: state["levels"] and [each["peak"] for each in state["levels"]["meters"]] == peaks
        )
        page.do("card", seconds="1,5")
        (row,) = page.outcome("card")["rows"]
        assert (row["gain"], row["delay_samples"]) == pytest.approx((0.95, 1), abs=0.002)
        player.kill()
        player.wait()
        page.when(
            lambda state: state["levels"] and not any(each["peak"] for each in state["levels"]["meters"])
        )
        page.do("check", seconds="3")
        assert [row["fault"] for row in page.outcome("check")["rows"]] == ["dead", "dead"]

        with suppress(OSError):  # the server may make way before it has answered
            page.do("start")
        assert "rig" in daemon.await_run().receive("status")["source"]
        children = psutil.Process(daemon.process.pid).children()
        assert sum("soundcard.child" in " ".join(each.cmdline()) for each in children) == 1
        assert fetch(page.url, "/about").status == 200
        daemon.finish()
    assert (tmp_path / "day" / "survey.db").exists()
