"""CPU and memory of `rhophi process` on 16 carriers x 5 channels at 192 kHz, beside GNU Radio. Linux only."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
SCENE = HERE / "carriers.toml"
PIECE_S = 30
TARGET_CPU_RATIO, TARGET_MEMORY_MB = 1 / 3, 300


def run_measured(*command):
    """The output, CPU seconds and peak megabytes of a whole process."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen([str(part) for part in command], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"failed: {command}")
        output.seek(0)
        return output.read(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def run_rhophi(*arguments):
    return run_measured(sys.executable, "-m", "rhophi", *arguments)


def prepare(folder, repeats):
    """The same samples as WAV and as bare float32. Prints the CPU seconds of one FFT pass over them."""
    import numpy as np
    import scipy.fft
    import soundfile

    piece, rate_hz = soundfile.read(folder / "piece.wav", dtype="float32")
    with soundfile.SoundFile(
        folder / "long.wav", "w", rate_hz, piece.shape[1], "FLOAT", format="RF64"
    ) as wav:
        for _ in range(repeats):
            wav.write(piece)
    with (folder / "long.f32").open("wb") as bare:
        for _ in range(repeats):
            piece.tofile(bare)
    windows = np.ascontiguousarray(piece.T).reshape(-1, 20, rate_hz * 3 // 8)
    passes_s = timeit.repeat(
        lambda: [scipy.fft.rfft(batch).size for batch in windows],
        timer=time.process_time,
        repeat=3,
        number=repeats,
    )
    print(min(passes_s))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--seconds", type=int, default=1200, help="of signal; each takes 8 MB of temporary disk"
    )
    parser.add_argument("--gnuradio-python", default="/usr/bin/python3")
    parser.add_argument("--prepare", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    repeats = max(1, options.seconds // PIECE_S)
    if options.prepare:
        prepare(options.prepare, repeats)
        return
    signal_s = repeats * PIECE_S
    carriers_hz = [each["frequency_hz"] for each in tomllib.loads(SCENE.read_text())["transmitters"]]

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_rhophi("simulate", SCENE, "--seconds", PIECE_S, "--out", folder / "piece.wav")
        # In a process of its own, because a child's peak memory starts from its parent's.
        floor_s = float(run_measured(sys.executable, __file__, "--seconds", signal_s, "--prepare", folder)[0])
        peer = (options.gnuradio_python, HERE / "gnuradio_flowgraph.py", folder / "long.f32", 192000, 5)
        process = ("process", folder / "piece.toml", "--format", "json")
        peer_runs, own_runs = [], []
        for _ in range(3):
            peer_runs.append(float(run_measured(*peer, *carriers_hz)[0].split()[-1]))
            own_runs.append(run_rhophi(*process, folder / "long.wav"))
        short_mb = run_rhophi(*process, folder / "piece.wav")[2]

    peer_s, (output, own_s, long_mb) = min(peer_runs), min(own_runs, key=lambda run: run[1])
    good = [
        row
        for row in json.loads(output)
        if row["element"] == "zs" and row["method"] == "pll" and not row["flags"]
    ]
    print(f"{signal_s} s of signal; CPU seconds per signal second, best of 3")
    print(f"GNU Radio, down-conversion alone  {peer_s / signal_s:.4f}")
    print(f"rhophi process, start-up included {own_s / signal_s:.4f}  ({len(good)} good carriers)")
    print(f"one FFT pass over the input       {floor_s / signal_s:.4f}")
    print(f"rhophi over GNU Radio {own_s / peer_s:.2f}, over the FFT pass {own_s / floor_s:.1f}")
    print(f"peak memory {short_mb:.0f} MB for {PIECE_S} s, {long_mb:.0f} MB for {signal_s} s")
    met = own_s <= TARGET_CPU_RATIO * peer_s and long_mb < TARGET_MEMORY_MB and len(good) == len(carriers_hz)
    sys.exit(0 if met else "the target is missed")


if __name__ == "__main__":
    main()
