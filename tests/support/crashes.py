"""Killing a daemon that captures from the audio rig, and what must hold afterwards."""

import os
import threading
import time
from contextlib import contextmanager
from datetime import datetime

import psutil

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.formats.site_file import restore_site
from rhophi.survey.batch import process_recordings
from tests.support.command import Daemon, query, wait_until

SITE = """
source = { device = "rig", inputs = 4 }
channels = { ex = { input = 1, scale = 1 }, hy = { input = 2, scale = 1 } }
carriers = [{ frequency_hz = 24000 }]
"""
MAX_LOSS_S = 2.0


def kill_and_check(folder, rig, after_s, number):
    """Runs visit `number` of the survey in `folder`. Returns the seconds of raw data and readings lost."""
    (folder / "site.toml").write_text(SITE)
    with Daemon(folder, "run", "site.toml", env=rig.env) as daemon:
        if number > 1:
            assert daemon.request(command="status")["visit"] == number - 1
            daemon.request(command="next")
        status = daemon.receive("impedance", lambda message: message["visit"] == number)
        assert status["station"] == str(number)
        children = psutil.Process(daemon.process.pid).children(recursive=True)
        with machine_stalls(folder) as stalls_s:
            time.sleep(after_s)
            killed_s = time.time()
            daemon.process.kill()
    assert children
    wait_until(lambda: not any(_is_alive(child) for child in children), timeout_s=10)

    survey = folder / "survey"
    assert query(survey, "pragma integrity_check") == [{"integrity_check": "ok"}]
    finals = query(survey, "select station, time from final_readings")
    assert [row["station"] for row in finals] == [str(n + 1) for n in range(number)]
    (cut,) = open_recordings(sorted((survey / "raw").glob(f"{number:04d}_*")), SourceSettings())
    assert process_recordings(restore_site(cut.site_files), [cut])[0].station == str(number)
    raw_end_s = cut.info.time_ns(list(cut.blocks())[-1].end_index) / 1e9
    losses_s = (killed_s - raw_end_s, killed_s - datetime.fromisoformat(finals[-1]["time"]).timestamp())
    assert max(losses_s) <= MAX_LOSS_S + max(stalls_s)
    return losses_s


@contextmanager
def machine_stalls(folder):
    """By how much this machine delays a small synchronised write. No program can save data during that."""
    stalls_s, done = [0.0], threading.Event()

    def watch():
        with (folder / "probe").open("wb", buffering=0) as file:
            while not done.is_set():
                due_s = time.monotonic() + 0.1
                file.write(b".")
                os.fsync(file.fileno())
                done.wait(0.1)
                stalls_s.append(time.monotonic() - due_s)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield stalls_s
    finally:
        done.set()
        thread.join()


def _is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
