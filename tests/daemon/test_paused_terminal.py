"""The real daemon on a terminal that is paused or closed, and on a pipe that nobody reads."""

import os
import re
import select
import signal
import subprocess
from contextlib import contextmanager, suppress

import pytest
import soundfile

from rhophi.core.errors import RhophiError
from rhophi.daemon.client import send_command
from tests.support.command import (
    ANY_PORT,
    INTERRUPTIBLE,
    RHOPHI,
    Daemon,
    ask_to_end,
    query,
    reserved_port,
    starting_with,
    wait_until,
)
from tests.support.scenes import PAIR_SCENE
from tests.support.wire import needs_terminals

CTRL_S, CTRL_Q, CTRL_C, CTRL_Z = b"\x13", b"\x11", b"\x03", b"\x1a"

# With every block, the thread that captures says something in each way that there is.
TALKATIVE = """
import logging, sys, warnings
from rhophi.cli.terminal import spool
from rhophi.daemon.recorder import Recorder

spool._PATIENCE_S = {patience_s}
record = Recorder.record

def talking(self, block, **how):
    logging.getLogger("rhophi").warning("block %d %s", block.start_index, "." * 5000)
    warnings.warn(f"block {{block.start_index}}")
    print("block", file=sys.stderr)
    record(self, block, **how)

Recorder.record = talking
"""
AS_ITS_TERMINAL = "import fcntl, termios\nfcntl.ioctl(0, termios.TIOCSCTTY, 0)\n"


class Run:
    def __init__(self, process, control, screen):
        self.process, self.control, self.screen, self.shown = process, control, screen, ""

    def read_until(self, pattern):
        def is_shown():
            with suppress(OSError):  # the far end has closed
                while select.select([self.screen], [], [], 0)[0] and (more := os.read(self.screen, 65536)):
                    self.shown += more.decode(errors="replace")
            return re.search(pattern, self.shown)

        return wait_until(is_shown, 90)

    def measure(self, station, seconds):
        def is_measured():
            with suppress(RhophiError):  # it may not be listening yet
                status = send_command(self.control, "status")
                return status["station"] == station and status["measured_s"] >= seconds

        wait_until(is_measured, 90)


@contextmanager
def running(folder, screen, far_end, patience_s):
    (folder / "scene.toml").write_text(PAIR_SCENE)
    is_terminal = os.isatty(far_end)
    env = starting_with(folder, TALKATIVE.format(patience_s=patience_s) + AS_ITS_TERMINAL * is_terminal)
    with reserved_port() as port:
        control = f"tcp://127.0.0.1:{port}"
        command = [
            *RHOPHI,
            "demo",
            "--scene",
            "scene.toml",
            "--out",
            "survey",
            "--speed",
            "4",
            "--web",
            "off",
        ]
        process = subprocess.Popen(
            [*command, "--publish", ANY_PORT, "--control", control],
            cwd=folder,
            env=env | {"TERM": "xterm"},
            stdin=far_end if is_terminal else subprocess.DEVNULL,
            stdout=far_end,
            stderr=far_end,
            start_new_session=True,
            **INTERRUPTIBLE,
        )
        os.close(far_end)
        try:
            yield Run(process, control, screen)
        finally:
            process.kill()
            process.wait()
            with suppress(OSError):
                os.close(screen)


def assert_saved(survey, least_s):
    """Each station has its final reading, and its raw samples in one piece."""
    finals = query(survey, "select * from reports where final and estimator = 'carriers'")
    recorded_s = [soundfile.info(path).duration for path in sorted(survey.glob("raw/*.wav"))]
    assert len(finals) == len(recorded_s) == len(least_s)
    assert all(map(float.__ge__, recorded_s, least_s))


@needs_terminals
def test_ctrl_s_and_ctrl_z_hold_up_nothing_and_the_lines_left_out_are_counted(tmp_path):
    with running(tmp_path, *os.openpty(), patience_s=60) as run:
        run.read_until("Station 1: measuring")
        os.write(run.screen, CTRL_Z)
        run.read_until("Ctrl-Z does not pause a run")
        os.write(run.screen, CTRL_S)
        send_command(run.control, "next", timeout_s=30)
        run.measure("2", 12)
        assert query(tmp_path / "survey", "select * from readings where station = '2'")
        os.write(run.screen, CTRL_Q)
        assert int(run.read_until(r"(\d+) lines of this log were left out")[1]) > 10
        run.read_until("Station 2: measuring")
        os.write(run.screen, CTRL_C)
        run.read_until(r"(?s)the run has ended.*17800")
        assert run.process.wait(60) == 0
    assert_saved(tmp_path / "survey", [0, 12])


@pytest.mark.parametrize(
    "accident",
    [
        *(pytest.param(each, marks=needs_terminals) for each in ("paused", "closed")),
        "full pipe",
        "closed pipe",
    ],
)
def test_a_run_saves_and_ends_although_nothing_can_be_printed(tmp_path, accident):
    with running(tmp_path, *(os.pipe() if "pipe" in accident else os.openpty()), patience_s=0.5) as run:
        if "pipe" in accident:  # Windows cannot select on one
            assert any(b"block" in text for text in iter(lambda: os.read(run.screen, 65536), b""))
        else:
            run.read_until("block")
        if accident == "paused":
            os.write(run.screen, CTRL_S)
        elif accident == "closed pipe":
            os.close(run.screen)
        run.measure("1", 4)
        if accident == "closed":
            os.close(run.screen)  # the system hangs up
        else:
            ask_to_end(run.process)
        assert run.process.wait(60) == 0
    assert_saved(tmp_path / "survey", [4])


@pytest.mark.posix("SIGHUP")
def test_a_second_hang_up_does_not_cut_the_saving_short(tmp_path):
    hanging_up = """
import os, signal
from rhophi.daemon.live_store import LiveStore
close = LiveStore.close
LiveStore.close = lambda self: (os.kill(os.getpid(), signal.SIGHUP), close(self))
"""
    (tmp_path / "scene.toml").write_text(PAIR_SCENE)
    env = starting_with(tmp_path, hanging_up)
    with Daemon(tmp_path, "demo", "--scene", "scene.toml", "--out", "survey", env=env) as daemon:
        daemon.receive("impedance")
        daemon.finish(signal.SIGHUP)
    assert_saved(tmp_path / "survey", [0])
