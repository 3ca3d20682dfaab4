"""A command takes effect when it is given, or not at all."""

import http.client
import json
import signal
import sqlite3
import threading
import time
from contextlib import closing, contextmanager
from datetime import datetime
from urllib.parse import urlsplit

import psutil
import pytest
import zmq

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.daemon.client import send_command
from rhophi.daemon.control_server import ControlServer
from rhophi.formats.segment import read_segment_header
from tests.support.command import ANY_PORT, Daemon, ask_to_end, query, starting_with, wait_until
from tests.support.page import fetch
from tests.support.scenes import PAIR_SCENE

# The scene cannot wait, like a sound card, and processing stands still while a file is there.
STALLING = """
import os, time
from rhophi.daemon import status
from rhophi.dsp.pipeline import Pipeline
from rhophi.simulator.walk import WalkingSource

WalkingSource.is_live, status._HELD_UP_AFTER_S, feed = True, 2, Pipeline.feed

def stalling(self, block):
    while os.path.exists("stall"):
        time.sleep(0.05)
    feed(self, block)

Pipeline.feed = stalling
"""


def simulating(folder, env=None):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    return Daemon(folder, "demo", "--scene", "scene.toml", "--out", "survey", env=env)


def recorded(folder):
    """The header of each station's first raw segment."""
    paths = sorted((path for path in folder.glob("survey/raw/*.wav") if path.stat().st_size), reverse=True)
    return {header.visit.station: header for header, _ in map(read_segment_header, paths)}


def seconds_between(earlier, later):
    return (datetime.fromisoformat(later) - datetime.fromisoformat(earlier)).total_seconds()


def test_next_and_quit_act_at_their_own_samples_while_processing_stalls(tmp_path):
    with simulating(tmp_path, starting_with(tmp_path, STALLING)) as daemon:
        daemon.receive("impedance")
        (tmp_path / "stall").touch()
        stalled = daemon.problem("processing is held up")
        assert stalled["held_up_s"] >= 2
        assert daemon.request(command="next")["station"] == "2"
        wait_until(lambda: "2" in recorded(tmp_path))
        assert json.loads(fetch(daemon.page_url, "/command", {"command": "next"}).content)["station"] == "3"
        wait_until(lambda: "3" in recorded(tmp_path))
        assert daemon.receive("status", lambda status: status["station"] == "3")["time"] == stalled["time"]
        assert daemon.request(command="quit")["ok"]
        quit_s = daemon.request(command="status")["held_up_s"]
        assert "the run is ending" in daemon.request(command="next")["error"]
        daemon.receive("status", lambda status: status["held_up_s"] > quit_s + 3)
        (tmp_path / "stall").unlink()
        daemon.finish(None)
    visits, headers = query(tmp_path / "survey", "select * from visits"), recorded(tmp_path)
    assert {each["station"]: each["start_time"] for each in visits} == {
        name: header.start_time for name, header in headers.items()
    }
    assert sorted(headers) == ["1", "2", "3"]
    assert seconds_between(stalled["time"], visits[-1]["end_time"]) < quit_s + 2.5  # capture ended at once
    assert seconds_between(stalled["time"], headers["2"].start_time) > 1.5  # not where processing stood


def test_on_a_stalled_disk_each_command_is_done_or_refused_for_good(tmp_path):
    with simulating(tmp_path) as daemon:
        daemon.receive("impedance")
        with closing(sqlite3.connect(tmp_path / "survey" / "survey.db", isolation_level=None)) as other:
            other.execute("begin immediate")
            is_noted = daemon.request(command="note", text="a fence")["ok"]
            daemon.problem("not responding")
            assert daemon.request(command="next")["station"] == "2"
            is_rejected = daemon.request(command="reject", station="1")["ok"]
        daemon.receive("impedance", lambda message: message["station"] == "2")
        ask_to_end(daemon.process)
        daemon.process.wait(60)
    first, _ = query(tmp_path / "survey", "select * from visits")
    assert (first["note"] == "a fence", first["rejected"]) == (is_noted, is_rejected)


@contextmanager
def frozen(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    threads = psutil.Process(daemon.process.pid).threads
    wait_until(lambda: all(psutil.Process(each.id).status() == psutil.STATUS_STOPPED for each in threads()))
    yield
    daemon.process.send_signal(signal.SIGCONT)


def posting(url, **fields):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("POST", "/command", json.dumps(fields), {"content-type": "application/json"})
    return connection


@pytest.mark.posix("SIGSTOP")
@pytest.mark.skipif(not psutil.LINUX, reason="needs the state of each thread")
def test_nothing_that_was_given_to_a_frozen_daemon_acts_when_it_wakes(tmp_path):
    with simulating(tmp_path) as daemon, zmq.Context() as context:
        context.linger = 0
        leaving, staying, joining = (context.socket(zmq.REQ) for _ in range(3))
        for client in (leaving, staying):
            client.connect(daemon.control)
            client.send_json({"command": "status"})
            assert client.recv_json()["ok"]
        now_s = json.loads(fetch(daemon.page_url, "/state").content)["unix_s"]
        with frozen(daemon):
            joining.connect(daemon.control)
            for client in (leaving, staying, joining):
                client.send_json({"command": "next"})
            page = posting(daemon.page_url, command="next", given_unix_s=now_s)
            posting(daemon.page_url, command="next").close()
            with pytest.raises(RhophiError, match="no daemon answers"):
                send_command(daemon.control, "next")
            leaving.close()
        with closing(page), staying, joining:
            for reply in (staying.recv_json(), joining.recv_json(), json.load(page.getresponse())):
                assert reply["error"] == "next was held up, and so was not carried out; give it again"
            since_s = daemon.request(command="status")["measured_s"]
            daemon.receive("status", lambda status: status["measured_s"] > since_s + 5)
            staying.send_json({"command": "next"})
            assert staying.recv_json()["station"] == "2"


@contextmanager
def serving(carry_out):
    with closing(ControlServer(ANY_PORT, "")) as server, server.serving(carry_out, lambda _: {}, Failures()):
        yield server.endpoint


def test_a_command_behind_one_that_hangs_is_refused_but_a_question_is_answered():
    begun, release = [], threading.Event()
    with serving(lambda request: (begun.append(request.command), release.wait(60))) as endpoint:
        first = threading.Thread(target=send_command, args=(endpoint, "reject"), kwargs={"timeout_s": 60})
        first.start()
        wait_until(lambda: begun)
        assert send_command(endpoint, "status", timeout_s=60)["ok"]
        with pytest.raises(RhophiError, match="not carried out"):
            send_command(endpoint, "next", timeout_s=60)
        release.set()
        first.join()
        send_command(endpoint, "stop", timeout_s=60, given_unix_s=time.time())
    assert begun == ["reject", "stop"]


def test_before_a_run_a_command_waits_only_for_as_long_as_its_client():
    done = []
    with closing(ControlServer(ANY_PORT, "")) as server, zmq.Context() as context:
        with pytest.raises(RhophiError, match="no daemon answers"):
            send_command(server.endpoint, "next", timeout_s=0.5)
        wait_until(lambda: not server._unanswered)
        with context.socket(zmq.REQ) as patient:
            patient.connect(server.endpoint)
            patient.send_json({"command": "stop"})
            wait_until(lambda: server._unanswered)
            with server.serving(lambda request: done.append(request.command), lambda _: {}, Failures()):
                assert patient.recv_json()["ok"]
    assert done == ["stop"]
