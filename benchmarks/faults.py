"""Kills the capturing daemon at random moments, and times how soon it reports a dead audio server.

The tests do the same a few times and without a stopwatch. Run as `python -m benchmarks.faults`.
"""

import argparse
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

from tests.support.command import Daemon
from tests.support.crashes import SITE, kill_and_check
from tests.support.rig import AudioRig

TARGET_S = 3.0


def time_server_fault(folder, fault):
    """Seconds to the report, from the server's return to new samples, and from Ctrl-C to the exit."""
    (folder / "site.toml").write_text(SITE)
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    count, moments, slowest_s = parser.parse_args().kills, random.Random(1), 0.0
    with tempfile.TemporaryDirectory() as name:
        for fault in (signal.SIGKILL, signal.SIGSTOP):
            report_s, resume_s, exit_s = time_server_fault(Path(name), fault)
            print(
                f"audio server {fault.name}: reported in {report_s:.1f} s, "
                f"resumed in {resume_s:.1f} s, exit in {exit_s:.1f} s"
            )
            slowest_s = max(slowest_s, report_s, exit_s)
        with AudioRig() as rig:
            losses_s = [kill_and_check(Path(name), rig, moments.uniform(0, 3), n + 1) for n in range(count)]
    raw_s, readings_s = map(max, zip(*losses_s, strict=True))
    print(f"{count} kills: at most {raw_s:.2f} s of raw data and {readings_s:.2f} s of readings lost")
    sys.exit(0 if slowest_s < TARGET_S else "a target is missed")


if __name__ == "__main__":
    main()
