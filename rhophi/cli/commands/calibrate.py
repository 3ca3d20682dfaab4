"""The commands calibrate and check."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.cli import options
from rhophi.cli.options import Format
from rhophi.cli.options.inputs import positive
from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.core.stream import Block
    from rhophi.survey.excerpts import Excerpt

_CARD_S, _BENCHMARK_S, _CHECK_S, _RECORDED_S = 10.0, 30.0, 6.0, 600.0

RecordingArgument = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="A recording, instead of the site's source.")
]


def calibrate(
    site: options.SiteArgument,
    file: RecordingArgument = None,
    rho_a: Annotated[
        float | None,
        typer.Option(metavar="OHM_M", callback=positive, help="The known resistivity of a benchmark."),
    ] = None,
    phase_deg: Annotated[float | None, typer.Option(metavar="DEG", help="Its known phase, 0 to 90.")] = None,
    frequency: Annotated[
        float | None,
        typer.Option(metavar="HZ", callback=positive, help="Where they are known. [default: everywhere]"),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="[default: the site's own, or calibration.toml]")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier calibration.")] = False,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Match the inputs on one common signal, or the rig to a benchmark station."""
    from rhophi.cli.terminal.printing import print_rows
    from rhophi.survey.calibration_job import CalibrationJob
    from rhophi.survey.excerpts import excerpt_of

    if (rho_a is None) != (phase_deg is None) or (frequency is not None and rho_a is None):
        raise RhophiError("a benchmark needs both --rho-a and --phase-deg; for the card alone give neither")
    if phase_deg is not None and not 0 <= phase_deg <= 90:
        raise RhophiError(
            f"--phase-deg {phase_deg:g} fits no ground; give 0 to 90, where uniform ground is 45"
        )
    job = CalibrationJob(site, out, is_benchmark=rho_a is not None, overwrite=force)
    usual_s = _RECORDED_S if file else _CARD_S if rho_a is None else _BENCHMARK_S
    with excerpt_of(job.setup, site.parent, file, seconds or usual_s) as excerpt:
        if rho_a is None or phase_deg is None:
            rows = job.match_inputs(excerpt)
        else:
            rows = job.match_benchmark(excerpt, rho_a, phase_deg, frequency)
    print_rows(list(rows[0]), rows, output_format)
    job.tell_next_step()


def check(
    site: options.SiteArgument,
    file: RecordingArgument = None,
    seconds: options.SecondsOption = None,
    output_format: options.FormatOption = Format.TABLE,
) -> None:
    """Name a dead, clipped, swapped or reversed channel, or a false sample rate."""
    import logging
    from dataclasses import replace

    import numpy as np

    from rhophi.cli.terminal.printing import print_rows
    from rhophi.core.reading import Row, finite_or_none
    from rhophi.dsp.calibration.chain import Calibration
    from rhophi.dsp.pipeline import Pipeline
    from rhophi.dsp.quality.carriers import unchecked
    from rhophi.formats.site_file import load_site
    from rhophi.survey.excerpts import excerpt_of

    setup = replace(load_site(site), may_only_record=True)
    with excerpt_of(setup, site.parent, file, seconds or (_RECORDED_S if file else _CHECK_S)) as excerpt:
        pipeline, calibration = Pipeline(setup, excerpt.info, "check"), Calibration(setup, excerpt.info)
        peaks = np.full(excerpt.info.input_count, math.nan)

        def take(block: "Block") -> None:
            pipeline.feed(block)
            np.fmax(peaks, np.fmax.reduce(np.abs(block.samples), axis=1, initial=0.0), out=peaks)

        feed_all(excerpt, take)
    readings = [reading for report in pipeline.final_reports() for reading in report.readings]
    problems = pipeline.problems()
    rows: list[Row] = []
    for name, row in zip(calibration.names, calibration.input_rows, strict=True):
        faults = " ".join(
            each.kind + "?" * (not each.is_certain) for each in problems if name in each.channels
        )
        rows.append({"channel": name, "input": row + 1, "peak": finite_or_none(peaks[row]), "fault": faults})
    print_rows(list(rows[0]), rows, output_format)
    logger = logging.getLogger(__name__)
    for problem in problems:
        logger.warning("%s", problem.text)
    if problems:
        raise typer.Exit(1)
    logger.info("; ".join(["no fault was found", *unchecked(readings, calibration)]))


def feed_all(excerpt: "Excerpt", take: Callable[["Block"], None]) -> None:
    from rhophi.cli.terminal.progress import progress_bar

    count = 0
    with progress_bar("Listening", excerpt.sample_count) as advance:
        for block in excerpt.blocks:
            take(block)
            advance(block.length)
            count += block.length
    if not count:
        raise RhophiError(f"{excerpt.info.description} holds no samples; check the recording")
