"""Holding off sleep, with a stand-in for the system's program."""

import os
import signal
import sys

import pytest

from rhophi.daemon import awake
from tests.support.command import Daemon, wait_until
from tests.support.scenes import PAIR_SCENE

pytestmark = pytest.mark.posix("a shell script")

# Like the real ones, it holds for as long as the command that follows its options runs.
HOLDING = """#!/bin/sh
echo "$@" > held
while [ "${1#-}" != "$1" ]; do shift; done
"$@"
mv held released
"""


def installed(folder, script):
    for name in ("systemd-inhibit", "caffeinate"):
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_a_run_holds_off_sleep_until_it_is_killed(tmp_path):
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    env = os.environ | {"PATH": installed(tmp_path, HOLDING)}
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", env=env) as daemon:
        daemon.receive("impedance")
        wait_until((tmp_path / "held").exists)
        daemon.process.send_signal(signal.SIGKILL)
        wait_until((tmp_path / "released").exists)


@pytest.mark.parametrize(("system", "words"), [("linux", "sleep:handle-lid-switch"), ("darwin", "-i -s")])
def test_sleep_is_allowed_again_at_the_end(tmp_path, monkeypatch, caplog, system, words):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", installed(tmp_path, HOLDING))
    monkeypatch.setattr(sys, "platform", system)
    with awake.staying_awake():
        wait_until((tmp_path / "held").exists)
    wait_until((tmp_path / "released").exists)
    assert words in (tmp_path / "released").read_text()
    assert caplog.text == ""


@pytest.mark.parametrize("script", ["#!/bin/sh\nexit 1\n", "#!/no/such/shell\n"])
def test_a_refusal_is_said_and_ends_nothing(tmp_path, monkeypatch, caplog, script):
    installed(tmp_path, script)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(awake, "_SYSTEMD_FOLDER", tmp_path)
    with awake.staying_awake():
        wait_until(lambda: "the computer cannot be kept awake" in caplog.text)
