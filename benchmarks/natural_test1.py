"""One program's estimate of EMTF's test1, run in that program's own environment.

Prints the least CPU seconds of the estimation call, and the median rho_xy as proof that it worked.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RUNS = 3
NAMES = ("hx", "hy", "hz", "ex", "ey")


def prepare_rhophi(columns, _folder):
    from rhophi.core.site import Setup, Site
    from rhophi.core.stream import Block, StreamInfo
    from rhophi.dsp.pipeline import Pipeline

    site = Site.model_validate({"channels": {name: {} for name in NAMES}, "natural": {}})
    info = StreamInfo("test1", 1.0, len(NAMES), 0, field_units=True, input_names=NAMES)

    def estimate():
        pipeline = Pipeline(Setup(site), info, "test1")
        pipeline.feed(Block(0, columns))
        readings = pipeline.final_reports()[0].readings
        return [each.rho_a for each in readings if each.element == "zxy" and each.rho_a]

    return estimate


def prepare_razorback(columns, _folder):
    """Its M-estimator and default windows, at 25 periods over EMTF's range; no tipper."""
    import razorback

    tags = razorback.Tags(5, B=(0, 1), E=(3, 4))
    signals = razorback.SignalSet(tags, razorback.SyncSignal(columns - columns.mean(axis=1)[:, None], 1.0))
    periods_s = np.geomspace(4.65, 1490, 25)

    def estimate():
        result = razorback.utils.impedance(signals, 1 / periods_s, weights=razorback.weights.mest_weights)
        return 0.2 * periods_s * np.abs(result.impedance[:, 0, 1]) ** 2

    return estimate


def prepare_aurora(columns, folder):
    """Its default configuration with a Hamming taper. The call includes reading its MTH5 file."""
    from aurora.config.config_creator import ConfigCreator
    from aurora.pipelines.process_mth5 import process_mth5
    from loguru import logger
    from mth5.data.make_mth5_from_asc import create_test1_h5
    from mth5.processing import KernelDataset, RunSummary

    logger.remove()
    np.savetxt(folder / "test1.asc", columns.T, fmt="%d")
    summary = RunSummary()
    summary.from_mth5s([create_test1_h5(target_folder=folder, source_folder=folder)])

    def estimate():
        dataset = KernelDataset()
        dataset.from_run_summary(summary, "test1")
        config = ConfigCreator().create_from_kernel_dataset(dataset)
        for level in config.decimations:
            level.stft.window.type = "hamming"
        result = process_mth5(config, dataset)
        return 0.2 * result.period * np.abs(result.impedance.data[:, 0, 1]) ** 2

    return estimate


def main(program, path):
    prepare = {"rhophi": prepare_rhophi, "razorback": prepare_razorback, "aurora": prepare_aurora}[program]
    with tempfile.TemporaryDirectory() as folder:
        estimate, times_s = prepare(np.ascontiguousarray(np.loadtxt(path).T), Path(folder)), []
        for _ in range(RUNS):
            started_s = time.process_time()
            rho_a = estimate()
            times_s.append(time.process_time() - started_s)
    print(json.dumps({"cpu_s": min(times_s), "rho_a": float(np.nanmedian(rho_a))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
