"""A computer without a clock of its own, whose GPS or time server answers late. Against the real daemon."""

import os
import threading
import time
from datetime import datetime

import pytest
import tomli_w

from tests.support.command import Daemon, query, results, wait_until
from tests.support.faults import SettableClock
from tests.support.gps import receiver
from tests.support.surveys import command
from tests.support.wire import SOURCES, needs_terminals, scripted_port, stream_frames

pytestmark = needs_terminals
DAYS_S = 3 * 86400


def age_s(text):
    return time.time() - datetime.fromisoformat(text).timestamp()


@pytest.fixture
def pi(tmp_path):
    """Its clock, which is three days slow; a GPS that speaks while the event is set; and a daemon's maker."""
    clock, has_fix = SettableClock(tmp_path), threading.Event()
    clock.step(-DAYS_S)

    def speak(script):
        send = script.send
        script.send = lambda data: has_fix.is_set() and send(data)
        receiver()(script)

    site = {"source": SOURCES["frames"] | {"device": str(tmp_path / "adc")}, "natural": {}}
    site["channels"] = {"ex": {"input": 1, "scale": 1}, "hy": {"input": 2, "scale": 1}}
    (tmp_path / "site.toml").write_text(tomli_w.dumps(site | {"gps": {"port": str(tmp_path / "gps")}}))
    with scripted_port(tmp_path / "adc", stream_frames), scripted_port(tmp_path / "gps", speak):
        yield clock, has_fix, lambda: Daemon(tmp_path, "run", "site.toml", env=os.environ | clock.env)


def is_timed_right(status):
    return abs(age_s(status["time"])) < 600


def assert_all_times_are_right(survey):
    for sql in (
        "select start_time as time from visits union select end_time from visits",
        "select time from reports union select time from readings union select time from verdict",
    ):
        assert all(abs(age_s(row["time"])) < 600 for row in query(survey, sql))
    assert not query(survey, "select * from gaps where length_s > 600")


def test_a_late_fix_corrects_the_run_so_far_and_a_later_step_by_ntp_is_not_counted_again(tmp_path, pi):
    clock, has_fix, daemon_on_pi = pi
    with daemon_on_pi() as daemon:
        daemon.receive("impedance")
        daemon.request(command="next")
        assert age_s(daemon.receive("impedance", lambda each: each["station"] == "2")["time"]) > DAYS_S - 600
        has_fix.set()
        assert daemon.receive("status", is_timed_right)["visit"] == 2
        has_fix.clear()
        clock.step(0)
        measured_s = daemon.problem("clock was changed")["measured_s"]
        assert is_timed_right(daemon.receive("status", lambda status: status["measured_s"] > measured_s + 1))
        finals = daemon.finish()
    survey = tmp_path / "survey"
    assert all(map(is_timed_right, finals))
    assert_all_times_are_right(survey)
    assert {row["time"] for row in results("process", tmp_path / "site.toml", survey)} == {
        row["time"] for row in finals
    }


def test_after_a_power_cut_the_fix_corrects_only_what_came_since(tmp_path, pi):
    _, has_fix, daemon_on_pi = pi
    survey = tmp_path / "survey"
    has_fix.set()
    with daemon_on_pi() as daemon:
        daemon.receive("status", lambda status: is_timed_right(status) and status["measured_s"] > 2)
    (before,) = query(survey, "select start_time from visits")
    has_fix.clear()
    pi[0].step(-2 * DAYS_S)
    time.sleep(9)  # the outage, which this clock cannot see. The port keeps some seconds of it
    with daemon_on_pi() as daemon:
        assert (
            "the clock cannot tell" in daemon.receive("status", lambda status: status["gap_count"])["resumed"]
        )
        has_fix.set()
        wait_until(lambda: query(survey, "select * from gaps where length_s > 4"))
        daemon.request(command="layout", layout={"ex": {"azimuth_deg": 5}})  # makes the whole visit again
        daemon.finish()
    assert query(survey, "select start_time from visits where results_layout != ''") == [before]
    assert_all_times_are_right(survey)
    stored = query(survey, "select start_time, end_time, max(length_s) as gap_s from visits, gaps")
    (survey / "survey.db").unlink()
    command("rebuild", survey)
    (rebuilt,) = query(survey, "select start_time, end_time, max(length_s) as gap_s from visits, gaps")
    assert rebuilt == stored[0] | {"gap_s": pytest.approx(stored[0]["gap_s"], abs=0.01)}
