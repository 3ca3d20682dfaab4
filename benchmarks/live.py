"""The live daemon on 16 carriers x 5 channels at 192 kHz from the audio rig, serving one browser.

Measures CPU, the delay of readings and whether any sample is lost. Run as `python -m benchmarks.live`.
"""

import argparse
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import soundfile

from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from tests.support.browser import LAPTOP, chromium
from tests.support.command import Daemon, query, rhophi
from tests.support.rig import AudioRig

SCENE = Path(__file__).parent / "carriers.toml"
PIECE_S = 30
TARGET_CORE_SHARE, TARGET_DELAY_S = 0.10, 0.7


def cpu_s(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


def count_wrong_samples(survey, frames, repeats):
    """Samples of the played signal that are missing from the recording, or differ there."""
    (recording,) = open_recordings([survey], SourceSettings())
    expected, total = (frames / 2**31).astype(np.float32).T, len(frames) * repeats
    onset, right = None, 0
    for block in recording.blocks():
        if onset is None and block.samples.any():
            onset = block.start_index + np.flatnonzero(block.samples.any(axis=0))[0]
        if onset is not None:
            places = np.arange(block.start_index, block.end_index) - onset
            same = (block.samples == expected[:, places % len(frames)]).all(axis=0)
            right += np.count_nonzero(same & (places >= 0) & (places < total))
    return total - right


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="each takes 0.5 GB of temporary disk")
    repeats = max(1, round(parser.parse_args().minutes * 60 / PIECE_S))
    with tempfile.TemporaryDirectory() as name, AudioRig(channels=5) as rig, chromium() as browser:
        folder = Path(name)
        rhophi("simulate", SCENE, "--seconds", PIECE_S, "--out", folder / "piece.wav")
        frames = soundfile.read(folder / "piece.wav", dtype="int32")[0]
        site = (folder / "piece.toml").read_text().replace('"file"', '"soundcard"')
        (folder / "site.toml").write_text(site.replace('path = "piece.wav"', 'device = "rig"'))
        with Daemon(folder, "run", "site.toml", env=rig.env) as daemon:
            page = browser.new_page(**LAPTOP)
            page.goto(daemon.page_url)
            player = rig.play(frames, repeats)
            processes = [psutil.Process(daemon.process.pid), *psutil.Process(daemon.process.pid).children()]
            daemon.receive("impedance", lambda message: message["readings"][0]["rho_a"])
            started_s, started_cpu_s, delays_s = time.monotonic(), cpu_s(processes), []
            while player.poll() is None:
                message = daemon.receive("impedance")
                delays_s.append(time.time() - datetime.fromisoformat(message["time"]).timestamp())
            core_share = (cpu_s(processes) - started_cpu_s) / (time.monotonic() - started_s)
            memory_mb = processes[0].memory_info().rss / 1e6
            daemon.receive("status", lambda status: not any(status["peak_levels"].values()))
            signalled_s = time.monotonic()
            daemon.finish()
            exit_s = time.monotonic() - signalled_s
        gaps = query(folder / "survey", "select * from gaps")
        wrong = count_wrong_samples(folder / "survey", frames, repeats)
        database_mb = (folder / "survey" / "survey.db").stat().st_size / 1e6

    delay_s = np.percentile(delays_s, 99)
    print(
        f"{repeats * PIECE_S} s, {len(delays_s)} reports, "
        f"database {database_mb:.0f} MB, memory {memory_mb:.0f} MB"
    )
    print(f"daemon and capture process: {100 * core_share:.1f} % of one core")
    print(
        f"delay from capture to a subscriber: median {np.median(delays_s):.2f} s, "
        f"99th percentile {delay_s:.2f} s"
    )
    print(f"{len(gaps)} gaps, {wrong} samples lost or changed; exit {exit_s:.1f} s after SIGTERM")
    met = (
        core_share < TARGET_CORE_SHARE and delay_s < TARGET_DELAY_S and not gaps and not wrong and exit_s < 3
    )
    sys.exit(0 if met else "a target is missed")


if __name__ == "__main__":
    main()
