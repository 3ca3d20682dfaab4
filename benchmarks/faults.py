"""Kills the capturing daemon at random moments, and times how soon it reports each fault of a source.

The tests do the same a few times and without a stopwatch. Run as `python -m benchmarks.faults`.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.command import Daemon
from tests.support.crashes import MAX_LOSS_S, SITE, kill_and_check
from tests.support.faults import SettableClock, plugged_in, suspend
from tests.support.rig import RATE_HZ, AudioRig

TARGET_S = 3.0
SERIAL_SCENE = """
sample_rate_hz = 200
atmosphere = { noise_nt = 0.2 }
earth = { layers = [{ rho_ohm_m = 100 }] }
channels = { ex = { scale = 8000 }, hy = { scale = 20 } }
"""


def time_server_fault(folder, fault):
    """Seconds to the report, from the server's return to new samples, and from Ctrl-C to the exit."""
    with AudioRig() as rig, Daemon(folder, "run", "site.toml", "--out", fault.name, env=rig.env) as daemon:
        daemon.receive("impedance")
        times_s = [time.monotonic()]
        rig.server.send_signal(fault)
        daemon.problem("stopped delivering")
        times_s.append(time.monotonic())
        rig.kill()
        rig.start()
        daemon.resumed()
        times_s.append(time.monotonic())
        daemon.finish(signal.SIGINT)
    return times_s[1] - times_s[0], times_s[2] - times_s[1], time.monotonic() - times_s[2]


def time_suspend(folder):
    with AudioRig() as rig, Daemon(folder, "run", "site.toml", "--out", "sleep", env=rig.env) as daemon:
        daemon.receive("impedance")
        player = rig.play(np.ones((RATE_HZ, 4), np.int32) << 20, 20)
        suspend(daemon, 6)
        woken_s = time.monotonic()
        daemon.receive("status", lambda status: status["gap_count"])
        report_s = time.monotonic() - woken_s
        player.kill()
        player.wait()
    return report_s


def time_clock_step(folder, step_s):
    clock = SettableClock(folder)
    with (
        AudioRig() as rig,
        Daemon(folder, "run", "site.toml", "--out", f"step{step_s}", env=rig.env | clock.env) as daemon,
    ):
        daemon.receive("impedance")
        clock.step(step_s)
        stepped_s = time.monotonic()
        daemon.problem(f"by {step_s:+} s")
        return time.monotonic() - stepped_s


def time_unplugging(folder):
    folder.mkdir()
    (folder / "scene.toml").write_text(SERIAL_SCENE)
    with plugged_in(folder) as simulator, Daemon(folder, "run", "site.toml") as daemon:
        daemon.receive("status", lambda status: status["measured_s"] > 0)
        simulator.terminate()
        unplugged_s = time.monotonic()
        daemon.problem("site.port")
        return time.monotonic() - unplugged_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    count, moments, slowest_s = parser.parse_args().kills, random.Random(1), 0.0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "site.toml").write_text(SITE)
        for fault in (signal.SIGKILL, signal.SIGSTOP):
            report_s, resume_s, exit_s = time_server_fault(folder, fault)
            print(
                f"audio server {fault.name}: reported in {report_s:.1f} s, "
                f"resumed in {resume_s:.1f} s, exit in {exit_s:.1f} s"
            )
            slowest_s = max(slowest_s, report_s, exit_s)
        for title, report_s in {
            "samples lost in a suspend, with no flag": time_suspend(folder),
            "clock forwards": time_clock_step(folder, 3600),
            "clock backwards": time_clock_step(folder, -3600),
            "serial device unplugged": time_unplugging(folder / "serial"),
        }.items():
            print(f"{title}: reported in {report_s:.1f} s")
            slowest_s = max(slowest_s, report_s)
        with AudioRig() as rig:
            losses_s = [kill_and_check(folder, rig, moments.uniform(0, 3), n + 1) for n in range(count)]
    raw_s, readings_s = map(max, zip(*losses_s, strict=True))
    print(f"{count} kills: at most {raw_s:.2f} s of raw data and {readings_s:.2f} s of readings lost")
    sys.exit(0 if slowest_s < TARGET_S and max(raw_s, readings_s) <= MAX_LOSS_S else "a target is missed")


if __name__ == "__main__":
    main()
