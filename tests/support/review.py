"""The page on a closed survey."""

import json
import re
import subprocess
from contextlib import closing, contextmanager

from rhophi.daemon.web.address import PageSocket
from rhophi.daemon.web.board import Board
from rhophi.daemon.web.server import serving_survey
from rhophi.daemon.web.survey.shown import ShownSurvey
from tests.support.command import INTERRUPTIBLE, RHOPHI, ask_to_end, wait_until
from tests.support.page import fetch

SECRET = "sesame"


@contextmanager
def opened_survey(folder):
    """The real `rhophi open`. Yields its address and its process, which must end in order."""
    command = [*RHOPHI, "open", str(folder), "--headless", "--web", "127.0.0.1:*"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8", **INTERRUPTIBLE) as process:
        try:
            found = re.search(r"the page is at (\S+)", line := process.stderr.readline())
            assert found, line
            yield found[1], process
        finally:
            ask_to_end(process)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 0


@contextmanager
def served_survey(folder, address="127.0.0.1:*"):
    """The same in this process, which spares a second. Yields its address."""
    with (
        closing(PageSocket(address)) as listener,
        serving_survey(listener, ShownSurvey(folder, is_running=False), SECRET, Board()),
    ):
        yield listener.urls(None)[0]


def reply(url, route, **fields):
    return json.loads(fetch(url, route if route.startswith("/") else f"/survey/{route}", fields).content)


def answer(url, route, **fields):
    found = reply(url, route, **fields)
    assert found["ok"], found
    return found


def downloaded(url, route, **fields):
    """The file's name and content."""
    made = answer(url, route, **fields)
    return made["name"], fetch(url, f"/{made['address']}").content


def task_result(url):
    wait_until(lambda: not json.loads(fetch(url, "/state").content)["survey"]["task"]["is_busy"], 200)
    return answer(url, "result")
