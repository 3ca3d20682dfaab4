"""`run --wait`, for a card or a port that is not there yet."""

import signal
from datetime import UTC, datetime, timedelta

import pytest
import tomli_w
from playwright.sync_api import expect

from tests.support.browser import Watch, chromium
from tests.support.command import ANY_PORT, Daemon, mistake, query, rhophi
from tests.support.rig import AudioRig
from tests.support.wire import SOURCES, needs_terminals, scripted_port

CHANNELS = {"ex": {"input": 1, "scale": 1}, "hy": {"input": 2, "scale": 1}}


def run_on(folder, source):
    (folder / "site.toml").write_text(tomli_w.dumps({"source": source, "channels": CHANNELS, "natural": {}}))
    return "run", "site.toml", "--wait"


def test_a_card_that_comes_later_is_awaited_in_sight_and_then_recorded(tmp_path):
    ahead = timedelta(days=3)
    with AudioRig() as rig, chromium() as browser:
        rig.kill()
        run = run_on(tmp_path, {"device": "rig", "sample_rate_hz": 8000})
        typed = datetime.now(UTC) + ahead
        with Daemon(tmp_path, *run, "--time", typed.isoformat(), env=rig.env) as daemon:
            waiting, heard = (
                daemon.problem('waiting for the device: no sound card matches "rig"'),
                datetime.now(UTC),
            )
            assert waiting["state"] == "waiting"
            assert "plug it in" in rhophi("ctl", "status", "--control", daemon.control).stdout
            assert "still waiting" in daemon.request(command="next")["error"]
            watch = Watch(page := browser.new_page())
            page.goto(daemon.page_url)
            expect(page.locator("#verdict-title")).to_have_text("No device", timeout=30000)
            expect(page.locator("#problems")).to_contain_text("plug it in")
            assert not (tmp_path / "survey").exists()

            waited = datetime.now(UTC) - heard
            rig.start()
            status = daemon.receive("status", lambda status: status["measured_s"] > 0)
            expect(page.locator("#station")).to_have_text("1", timeout=30000)
            assert (watch.faults, waiting.keys() - status.keys()) == ([], set())
            daemon.finish()
    assert datetime.fromisoformat(status["time"]) > typed + waited, "the typed time stood still"
    assert [row["station"] for row in query(tmp_path / "survey", "select station from visits")] == ["1"]
    assert list((tmp_path / "survey" / "raw").iterdir())


@needs_terminals
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, None], ids=["Ctrl-C", "service", "quit"])
def test_the_wait_ends_cleanly(tmp_path, how):
    with Daemon(tmp_path, *run_on(tmp_path, SOURCES["dataq"] | {"device": str(tmp_path / "port")})) as daemon:
        daemon.problem("waiting for the device: cannot open")
        with scripted_port(tmp_path / "port", lambda script: script.until(b"stop\r")) as script:
            daemon.receive("status", lambda _: script.heard)  # a try is under way, and nothing answers
            if how is None:
                daemon.request(command="quit")
            assert daemon.finish(how) == []
    assert "Traceback" not in daemon.log
    assert not (tmp_path / "survey").exists()


@needs_terminals
def test_a_mistake_is_not_waited_for_even_if_it_shows_only_later(tmp_path):
    run = run_on(tmp_path, {"driver": "dataq"})
    assert "names no serial port" in mistake(*run, "--publish", ANY_PORT, "--web", "off", cwd=tmp_path)
    with Daemon(tmp_path, *run_on(tmp_path, SOURCES["dataq"] | {"device": str(tmp_path / "port")})) as daemon:
        with scripted_port(tmp_path / "port", lambda script: script.be_started("dataq", b"4208")):
            assert daemon.process.wait(60) == 2
        assert "DI-4208" in daemon.log
