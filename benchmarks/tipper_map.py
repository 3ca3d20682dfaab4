"""CPU time and error of `rhophi tipper-map` on 512 x 512 tippers over a buried block that strikes 30 degrees.

Run from the repository: python -m benchmarks.tipper_map
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

from tests.support.sections import BLOCK_HZ, across_strike_m, block_errors, block_tippers, table_file

TARGET_S = 10


def main() -> None:
    east_m, north_m = np.meshgrid(*[10 * np.arange(-256.0, 256)] * 2)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table_file(folder / "tippers.csv", x=east_m, y=north_m, **block_tippers(east_m, north_m))
        command = [sys.executable, "-m", "rhophi", "tipper-map", "tippers.csv", "--frequency", str(BLOCK_HZ)]
        command += ["--rho", "1000", "--out", "map.tif", "--out", "map.png", "--force"]
        times_s = []
        for _ in range(3):
            before = os.times()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            after = os.times()
            # Windows reports no CPU time for children.
            times_s.append(sum(after[2:4]) - sum(before[2:4]) or after.elapsed - before.elapsed)
        rho_a, phase_deg = tifffile.imread(folder / "map.tif")[:2, ::-1]
    near = np.hypot(east_m, north_m) <= 300
    share, angle_deg = block_errors(rho_a[near], phase_deg[near], across_strike_m(east_m, north_m)[near])
    print(f"CSV to GeoTIFF and picture: {min(times_s):.1f} CPU s, best of three; the target is {TARGET_S} s")
    print(f"within 300 m of the centre: {100 * share:.2f} % and {angle_deg:.2f} degrees")
    sys.exit(min(times_s) > TARGET_S)


if __name__ == "__main__":
    main()
