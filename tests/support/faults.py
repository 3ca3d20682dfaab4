"""Things that happen to a running daemon: a device that comes and goes, sleep, and a clock that is set."""

import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.support.command import RHOPHI


@contextmanager
def plugged_in(folder):
    """A Cyton at site.port plays scene.toml, and writes site.toml."""
    command = [*RHOPHI, "simulate", "scene.toml", "--device", "cyton", "--out", "site.toml"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            assert simulator.stdout.readline().strip() == str(folder.resolve() / "site.port")
            yield simulator
        finally:
            simulator.terminate()


def suspend(daemon, seconds):
    everyone = [psutil.Process(daemon.process.pid), *psutil.Process(daemon.process.pid).children()]
    for process in everyone:
        process.suspend()
    time.sleep(seconds)
    for process in everyone:
        process.resume()


class SettableClock:
    """The time of day for processes started with `env`. They see a step within a second."""

    def __init__(self, folder):
        library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
        if library is None:
            pytest.skip("needs libfaketime")
        self._setting = folder / "clock"
        self.step(0)
        self.env = {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self._setting),
            "FAKETIME_CACHE_DURATION": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
            "FAKETIME_FORCE_MONOTONIC_FIX": "0",
        }

    def step(self, seconds):
        draft = self._setting.with_suffix(".new")
        draft.write_text(f"{seconds:+}")
        draft.replace(self._setting)  # libfaketime must never see it empty


# For `starting_with`: the simulator cannot wait, and processing stands still while there is a file "hold".
HELD_PROCESSING = """
import os, time
from rhophi.dsp.pipeline import Pipeline
from rhophi.simulator.replay import PacedSource

PacedSource.is_live = True
feed = Pipeline.feed

def held_up(self, block):
    while os.path.exists("hold"):
        time.sleep(0.05)
    feed(self, block)

Pipeline.feed = held_up
"""
