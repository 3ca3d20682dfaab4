"""Plays survey days with random accidents against the real daemon, and checks that nothing is lost.

Run as `python -m benchmarks.accidents`, as root on Linux: the disks are real ext4 in files. The seed fixes
the accidents, the commands and the pauses, but not the instant within the daemon's work at which each hits.
"""

import argparse
import random
import shutil
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.accidents import ACCIDENTS, Outcome, play_day


def one_day(seed, accidents):
    """A day with faults leaves its folder, with all that the daemon printed and a copy of the survey."""
    folder = Path(tempfile.mkdtemp(prefix="rhophi-accidents-"))
    try:
        outcome = play_day(folder, seed, accidents)
    except Exception as error:
        outcome = Outcome([f"the day could not go on: {error!r}"])
    print(f"day {seed}: {len(accidents)} accidents, {len(outcome.faults)} faults", flush=True)
    for fault in outcome.faults:
        print(f"  {fault}", flush=True)
    if outcome.faults:
        print(f"  see {folder}", flush=True)
    else:
        shutil.rmtree(folder)
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accidents", type=int, default=200)
    parser.add_argument("--per-day", type=int, default=25, help="accidents in one survey")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2, help="days at a time")
    settings = parser.parse_args()
    accidents = random.Random(settings.seed).choices(ACCIDENTS, k=settings.accidents)
    days = {
        f"{settings.seed}.{number}": accidents[start : start + settings.per_day]
        for number, start in enumerate(range(0, len(accidents), settings.per_day), 1)
    }
    with ProcessPoolExecutor(settings.jobs) as pool:
        outcomes = list(pool.map(one_day, days, days.values()))

    losses_s = [each for outcome in outcomes for each in outcome.losses_s]
    print(f"\n{'accident':<18}{'count':>6}{'most signal lost, s':>22}")
    for kind, count in sorted(Counter(accidents).items()):
        print(
            f"{kind:<18}{count:>6}{max((lost_s for at, lost_s in losses_s if at == kind), default=0):>22.2f}"
        )
    for name in ("visits", "marks", "rebuilds"):
        print(f"{name}: {sum(getattr(each, name) for each in outcomes)}")
    print(f"faults: {(faults := sum(len(each.faults) for each in outcomes))}")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
