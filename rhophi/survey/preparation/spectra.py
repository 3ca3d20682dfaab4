"""Fourier and maximum-entropy spectra of recordings."""

import math
from collections.abc import Sequence
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.recordings.recording import total_samples
from rhophi.dsp.spectra.record import RecordSpectra, SpectraRequest
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation import Findings


def recorded_spectra(
    paths: Sequence[Path],
    site_path: Path | None,
    sample_rate_hz: float | None,
    request: SpectraRequest,
    on_progress: Progress,
) -> Findings:
    """The notes say how each recording's spectra were made. Raw segments bring their own site file."""
    if not 0 <= request.start_s < math.inf:
        raise RhophiError(f"--start-s must be 0 or a positive number, not {request.start_s:g}")
    setup = load_site(site_path) if site_path else None
    source = setup.site.source if setup else SourceSettings()
    if sample_rate_hz is not None:
        source = source.model_copy(update={"sample_rate_hz": sample_rate_hz})
    recordings, rows, notes = open_recordings(paths, source), [], []
    total = total_samples(recordings)
    for recording in recordings:
        own = setup or recording.stored_setup()
        analysis = RecordSpectra(request, recording.info, own)
        for block in recording.blocks():
            analysis.feed(block)
            on_progress(block.length, total)
            if analysis.is_complete:
                break
        own_rows, summary = analysis.rows()
        rows += [{"station": recording.name} | row for row in own_rows]
        notes.append(f"{recording.info.description}: {summary}")
    if not rows:
        raise RhophiError("there are no samples to analyse; check the recording")
    return Findings(rows, notes)
