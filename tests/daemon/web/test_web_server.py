"""The page's server, its guards and its options, over real sockets."""

import json
import os
import socket
import sys
import threading
from contextlib import closing
from urllib.parse import urlsplit

import pytest

from rhophi.core.errors import RhophiError
from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.browser import open_browser
from tests.support.command import ANY_PORT, Daemon, mistake, rhophi, wait_until
from tests.support.page import fetch, report, served, status
from tests.support.scenes import PAIR_SCENE


@pytest.fixture(scope="module")
def local():
    with served() as (url, _):
        yield url


@pytest.mark.parametrize("path", ["/", "/main.js", "/about", "/state", "/plotly.min.js", "/command"])
def test_foreign_origins_and_host_names_are_refused(local, path):
    body = {"command": "next"} if path == "/command" else None
    port = urlsplit(local).port
    for origin in (
        "http://other.example",
        "null",
        f"http://127.0.0.1:{port + 1}",
        f"https://127.0.0.1:{port}",
    ):
        assert fetch(local, path, body, origin=origin).status == 403
    for host in ("rebound.example", "localhost.rebound.example", "127.0.0.1.rebound.example", "[", ""):
        assert fetch(local, path, body, host=f"{host}:{port}", origin=f"http://{host}:{port}").status == 403
    if body is None:
        own = fetch(local, path, host=f"localhost:{port}", origin=f"http://localhost:{port}")
        assert own.status == 200
        assert "default-src 'none'" in own.headers["content-security-policy"]
        assert "unsafe" not in own.headers["content-security-policy"]


def test_malformed_requests_are_refused(local):
    assert fetch(local, "/command", {"command": "next"}, content_type="text/plain").status == 415
    assert fetch(local, "/command", {"command": "note", "text": "x" * 40000}).status == 413
    assert fetch(local, "/../app.py").status == 404
    for body in (
        b"{",
        b"\xff",
        b"[" * 20000,
        [],
        {},
        {"command": "dance"},
        {"command": "stop", "timeout_s": 9},
    ):
        response = fetch(local, "/command", body)
        assert (response.status, json.loads(response.content)["ok"]) == (400, False)


def test_a_browser_that_stops_reading_holds_up_neither_others_nor_the_end(caplog):
    rows = [{"frequency_hz": number} for number in range(20000)]
    earlier_threads = set(threading.enumerate())
    with socket.socket() as stalled, served() as (url, sockets):

        def shows(station):
            sockets.publisher.publish("spectra", report(station, 1, rows=rows))
            sockets.publisher.publish("status", status(station, 1, state="finished"))
            state = json.loads(fetch(url, "/state").content)
            return state["parts"] and state["status"]["station"] == station

        wait_until(lambda: shows("A"))
        stalled.connect(("127.0.0.1", urlsplit(url).port))
        stalled.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n" * 100)
        wait_until(lambda: shows("B"))
        (server,) = set(filter(lambda each: each.name == "page", threading.enumerate())) - earlier_threads
    server.join(20)
    assert not server.is_alive()
    assert caplog.records == []


def test_beyond_loopback_commands_need_the_secret(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--web", "0.0.0.0:*") as daemon:
        url, secret = daemon.page_url.split("#secret=")
        assert fetch(url, "/state").status == 200
        assert fetch(url, "/state", host="rebound.example").status == 403
        for guess in ({}, {"secret": ""}, {"secret": secret[:-1]}, {"secret": "é"}):
            assert fetch(url, "/command", {"command": "next"} | guess).status == 401
        assert daemon.request(command="status")["station"] == "1"
        assert fetch(url, "/command", {"command": "next", "secret": secret}).status == 200
        assert daemon.request(command="status")["station"] == "2"
        assert not any(secret.encode() in fetch(url, path).content for path in ("/", "/about", "/state"))

        taken = f"127.0.0.1:{urlsplit(url).port}"
        refusal = mistake("demo", "--publish", ANY_PORT, "--web", taken, "--out", tmp_path / "new")
        assert f"{taken} is already in use" in refusal
        assert not (tmp_path / "new").exists()
        daemon.finish()
        assert "Traceback" not in daemon.log


def test_a_taken_default_port_gives_way_to_a_free_one():
    with closing(PageSocket("localhost:0")) as first:
        port = first.socket.getsockname()[1]
        with closing(PageSocket(None, default_port=port)) as second:
            assert second.is_loopback
            assert second.urls("secret") == [f"http://127.0.0.1:{second.socket.getsockname()[1]}/"]
            assert second.urls(None) != first.urls(None)


@pytest.mark.parametrize("option", ["", "on", "localhost", "localhost:70000", "localhost:-1", "localhost:²"])
def test_a_bad_address_is_explained(option):
    with pytest.raises(RhophiError, match="write HOST:PORT"):
        PageSocket(option)


def test_without_a_browser_the_web_stack_is_never_imported(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    options = ("--seconds", 1, "--speed", "max", "--headless", "--publish", ANY_PORT, "--web", "127.0.0.1:*")
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    log = rhophi("demo", "--scene", "scene.toml", *options, cwd=tmp_path, env=env).stderr
    assert "the page is at" in log
    assert "rhophi.daemon.web.server" in log
    assert not any(name in log for name in ("uvicorn", "starlette", "plotly"))


@pytest.mark.skipif(sys.platform in ("win32", "darwin"), reason="these always have a screen")
def test_a_browser_is_opened_only_on_a_screen_and_away_from_the_terminal(tmp_path, monkeypatch):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1 $TERM" >> "{opened}"\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    open_browser("first")
    monkeypatch.setenv("DISPLAY", "none")
    open_browser("second")
    assert wait_until(lambda: opened.exists() and opened.read_text()) == "second \n"
