"""Whether a rig's channels are alive, unclipped and wired as its site file says."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhophi.core.progress import Progress
from rhophi.core.reading import Row, finite_or_none
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.calibration.description import log_chains
from rhophi.dsp.pipeline import Pipeline
from rhophi.dsp.quality.carriers import unchecked
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.excerpts import LONGEST_RECORDED_S, excerpt_of

_LIVE_S = 6.0


def check_rig(
    site_path: Path, recording: Path | None, seconds: float | None, on_progress: Progress
) -> Findings:
    """A row for each channel, with its raw peak. A fault that odd ground could mimic ends in `?`."""
    seconds = seconds or (LONGEST_RECORDED_S if recording else _LIVE_S)
    setup = replace(load_site(site_path), may_only_record=True)
    with excerpt_of(setup, site_path.parent, recording, seconds) as excerpt:
        pipeline, calibration = Pipeline(setup, excerpt.info, "check"), Calibration(setup, excerpt.info)
        log_chains(setup, [excerpt.info])
        peaks = np.full(excerpt.info.input_count, math.nan)

        def take(block: Block) -> None:
            pipeline.feed(block)
            np.fmax(peaks, np.fmax.reduce(np.abs(block.samples), axis=1, initial=0.0), out=peaks)

        excerpt.feed(take, on_progress)
    readings = [reading for report in pipeline.final_reports() for reading in report.readings]
    problems = pipeline.problems()
    rows: list[Row] = []
    for name, row in zip(calibration.names, calibration.input_rows, strict=True):
        faults = " ".join(
            each.kind + "?" * (not each.is_certain) for each in problems if name in each.channels
        )
        rows.append({"channel": name, "input": row + 1, "peak": finite_or_none(peaks[row]), "fault": faults})
    if problems:
        return Findings(rows, faults=[problem.text for problem in problems])
    return Findings(rows, ["; ".join(["no fault was found", *unchecked(readings, calibration)])])
