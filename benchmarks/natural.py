"""The natural-source estimator beside razorback and aurora, and on an hour at 24 kHz. Linux only."""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

from carriers import run_measured, run_rhophi

HERE = Path(__file__).parent
TARGET_SPEEDUPS = {"razorback": 5, "aurora": 20}
TARGET_REAL_TIMES, TARGET_MEMORY_MB = 200, 400


def time_test1(python, program, path):
    result = json.loads(run_measured(python, HERE / "natural_test1.py", program, path)[0].splitlines()[-1])
    print(f"test1 by {program:10}{result['cpu_s']:7.3f} CPU s, median rho_xy {result['rho_a']:.1f} ohm m")
    return result["cpu_s"]


def compare_with_peers(options):
    own_s, met = time_test1(sys.executable, "rhophi", options.test1), True
    for peer, target in TARGET_SPEEDUPS.items():
        python = getattr(options, f"{peer}_python")
        if python is None:
            print(f"{peer} was not measured; give --{peer}-python")
            continue
        speedup = time_test1(python, peer, options.test1) / own_s
        print(f"  rhophi is {speedup:.1f} times as fast (target {target})")
        met &= speedup >= target
    return met


def time_long_recording(seconds):
    with tempfile.TemporaryDirectory() as name:
        recording = Path(name) / "long.wav"
        run_rhophi("simulate", HERE / "natural.toml", "--seconds", seconds, "--out", recording)
        process = ("process", recording.with_suffix(".toml"), recording, "--format", "json")
        output, cpu_s, peak_mb = min((run_rhophi(*process) for _ in range(3)), key=lambda run: run[1])
    good = [row for row in json.loads(output) if row["element"] == "zxy" and not row["flags"]]
    print(f"{seconds} s of 5 channels at 24 kHz, the whole `rhophi process`: {len(good)} unflagged bands")
    print(f"  {cpu_s:.1f} CPU s, {seconds / cpu_s:.0f} times real time (target {TARGET_REAL_TIMES})")
    print(f"  peak memory {peak_mb:.0f} MB (target under {TARGET_MEMORY_MB})")
    return seconds / cpu_s >= TARGET_REAL_TIMES and peak_mb < TARGET_MEMORY_MB and bool(good)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("test1", type=Path, help="EMTF's test1.asc, also as .xz")
    parser.add_argument("--razorback-python", help="an interpreter that has razorback")
    parser.add_argument("--aurora-python", help="an interpreter that has aurora")
    parser.add_argument("--seconds", type=int, default=3600, help="at 24 kHz; an hour takes 1.3 GB of disk")
    options = parser.parse_args()
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    met = [compare_with_peers(options), time_long_recording(options.seconds)]
    sys.exit(0 if all(met) else "a target is missed")


if __name__ == "__main__":
    main()
