"""A day of 16 carriers x 5 channels at 192 kHz through the daemon, as fast as it goes.

The signal is one simulated stretch, repeated. The day is one long visit between two visits of 10 s,
whose phases are compared with the truth. Raw samples are not recorded.
Run as `python -m benchmarks.endurance`.
"""

import argparse
import math
import sys
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from rhophi.core.stream import Block, Visit
from rhophi.core.units import phase_deg
from rhophi.daemon.instrument import Instrument, Sockets
from rhophi.daemon.live_store import LiveStore
from rhophi.formats.site_file import restore_site
from rhophi.simulator.generator import scene_blocks, scene_info
from rhophi.simulator.replay import PacedSource
from rhophi.simulator.scene import load_scene
from rhophi.simulator.site import scene_site_files
from rhophi.simulator.truth import true_value
from rhophi.survey.jobs import Job

PIECE_S = 10
BLOCK_LENGTH = 240000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    pieces = round(parser.parse_args().hours * 3600 / PIECE_S)
    scene = load_scene(str(Path(__file__).parent / "carriers.toml"))
    piece = np.concatenate([block.samples for block in scene_blocks(scene, PIECE_S)], axis=1)
    memories_mb, clock_s = [], []

    def blocks():
        for number in range(pieces):
            memories_mb.append(psutil.Process().memory_info().rss / 1e6)
            clock_s.append(time.monotonic())
            visit = (
                Visit(1, "first")
                if number == 0
                else Visit(3, "last")
                if number == pieces - 1
                else Visit(2, "day")
            )
            for start in range(0, piece.shape[1], BLOCK_LENGTH):
                yield Block(number * piece.shape[1] + start, piece[:, start : start + BLOCK_LENGTH], visit)

    setup = restore_site(scene_site_files(scene, {"driver": "simulator"}))
    job = Job(setup, PacedSource(scene_info(scene), blocks(), math.inf))
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(LiveStore(Path(folder))) as store,
        closing(Sockets("tcp://127.0.0.1:*", None)) as sockets,
    ):
        reports = Instrument(job, store, sockets, threading.Event()).run(record_raw=False)

    errors_deg = {}
    for report in reports:
        scalars = [each for each in report.readings if each.element == "zs"]
        errors = [each.phase_deg - phase_deg(true_value(scene, each.frequency_hz, "zs")) for each in scalars]
        errors_deg[report.station] = float(np.sqrt(np.mean(np.square(errors))))
    hour = min(3600 // PIECE_S, pieces // 2)
    growth = max(memories_mb[hour:]) / memories_mb[hour] - 1
    scaling = (clock_s[-1] - clock_s[0]) / (clock_s[pieces // 10] - clock_s[0])
    print(
        f"{pieces * PIECE_S / 3600:g} h in {clock_s[-1] - clock_s[0]:.0f} s, "
        f"{scaling:.1f} times as long as the first tenth"
    )
    print(
        f"memory {memories_mb[hour]:.0f} MB after the first hour, and at most {100 * growth:.1f} % more later"
    )
    print(
        "rms phase error in degrees:", ", ".join(f"{name} {error:.4f}" for name, error in errors_deg.items())
    )
    met = (
        growth < 0.1
        and scaling <= 11
        and max(errors_deg["day"], errors_deg["last"]) < 1.25 * errors_deg["first"]
    )
    sys.exit(0 if met else "a target is missed")


if __name__ == "__main__":
    main()
