"""CPU time of `rhophi invert` on 10,000 stations, from its start to the last row of CSV. Linux only."""

import csv
import sys
import tempfile
from pathlib import Path

import numpy as np
from carriers import run_rhophi

from rhophi.earth.inversion.response import response_of, rho_a_and_phase_deg

STATIONS, FREQUENCY_HZ, TARGET_S = 10_000, 24_000, 2.0
RHO1, CONTRAST = 100, 30


def measure(folder, rho1, rho2, thickness_m, *assumption):
    models = np.column_stack(np.broadcast_arrays(rho1, thickness_m, rho2))
    readings = np.column_stack([range(STATIONS), *rho_a_and_phase_deg(response_of(models, FREQUENCY_HZ))])
    path = folder / "stations.csv"
    np.savetxt(path, readings, "%.12g", ",", header="station,rho_a,phase_deg", comments="")
    output, cpu_s, _ = run_rhophi("invert", path, "--frequency", FREQUENCY_HZ, *assumption, "--format", "csv")
    found = {
        row["station"]
        for row in csv.DictReader(output.decode().splitlines())
        if row["h1"] and abs(float(row["h1"]) / thickness_m[int(row["station"])] - 1) < 1e-3
    }
    print(f"{assumption[0]:11}{cpu_s:5.2f} CPU s (target {TARGET_S:g}); true depth at {len(found)} stations")
    return cpu_s < TARGET_S and len(found) == STATIONS


def main():
    rng = np.random.default_rng(0)
    rho, thickness_m = 10 ** rng.uniform(1, 4, STATIONS), rng.uniform(1, 40, STATIONS)
    with tempfile.TemporaryDirectory() as name:
        met = measure(Path(name), RHO1, rho, thickness_m, "--rho1", RHO1)
        met &= measure(Path(name), rho, rho * CONTRAST, thickness_m, "--contrast", CONTRAST)
    sys.exit(not met)


if __name__ == "__main__":
    main()
