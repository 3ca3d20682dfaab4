"""A survey's raw recordings as one MTH5 archive."""

import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site import Setup
from rhophi.core.stream import StreamInfo
from rhophi.drivers.recordings import open_recordings
from rhophi.dsp.calibration.chain import Calibration
from rhophi.formats.edi import edi_name
from rhophi.formats.file_names import ascii_remark, distinct_names
from rhophi.formats.mth5 import Mth5Run, new_archive
from rhophi.formats.new_files import new_file
from rhophi.survey.raw_visits import RawVisit, find_raw_visits
from rhophi.survey.results import POSITION_COLUMNS, SurveyResults

logger = logging.getLogger(__name__)


def export_mth5(survey: SurveyResults, visit_numbers: Collection[object], path: Path, force: bool) -> None:
    """MTH5 cannot mark a run as rejected, so such visits stay out."""
    stations: dict[str, list[RawVisit]] = {}
    for visit in (each for each in find_raw_visits(survey) if each.number in visit_numbers):
        is_rejected = survey.visits[visit.number]["rejected"]
        if remark := "it is rejected, and left out" if is_rejected else visit.lack:
            logger.warning("%s: %s", visit, remark)
        if visit.stretches and not is_rejected:
            stations.setdefault(visit.station, []).append(visit)
    if not stations:
        raise RhophiError(f"there are no raw data to write; look for the folder raw in {survey.folder}")
    names = distinct_names((each["station"] for each in survey.visits.values()), edi_name)
    with (
        new_file(path, force) as draft,
        new_archive(draft, edi_name(survey.folder.resolve().name)) as archive,
    ):
        for station, visits in stations.items():
            last = survey.visits[visits[-1].number]
            position = (
                None if last["latitude_deg"] is None else Position(*(last[name] for name in POSITION_COLUMNS))
            )
            remark = f"Station {station}" + (f" of line {last['line']}" if last["line"] else "")
            if position is None:
                remark += ", position unknown"
                logger.warning("station %s has no position, which MTH5 shows as 0, 0", station)
            runs = (run for visit in visits for run in _runs(survey, visit))
            archive.add_station(names[station], ascii_remark(remark), position, runs)
    logger.info("wrote %s", path)


def _corrections(setup: Setup, info: StreamInfo) -> dict[ChannelName, Response]:
    """What the calibration file and the electrodes' contacts add to each channel's own keys."""
    channels = {name: each.without_contact() for name, each in setup.site.channels.items()}
    if setup.corrections is None and channels == setup.site.channels:
        return {}
    bare = replace(setup, site=setup.site.model_copy(update={"channels": channels}), corrections=None)
    frequency_hz = np.geomspace(1e-5, 0.5, 500) * info.sample_rate_hz
    plain, corrected = (Calibration(each, info) for each in (bare, setup))
    ratios = plain.factors(frequency_hz) / corrected.factors(frequency_hz)
    return {name: Response(frequency_hz, ratios[row]) for row, name in enumerate(plain.names)}


def _runs(survey: SurveyResults, visit: RawVisit) -> Iterator[Mth5Run]:
    setup = replace(survey.setup_of(visit.number), may_only_record=True)
    if setup.site.wires is not None:
        raise RhophiError(f"station {visit.station} holds V and I, not E and H; choose others with --station")
    if setup.corrections is not None and setup.corrections.crosstalk is not None:
        logger.warning(
            "visit %d to %s: MTH5 has no filter for crosstalk, so it stays in", visit.number, visit.station
        )
    note = ascii_remark("; ".join(survey.visits[visit.number]["note"].splitlines()))
    for number, stretch in enumerate(visit.stretches, 1):
        header = stretch.header
        calibration = Calibration(setup, header.info)
        (recording,) = open_recordings(stretch.paths, setup.site.source)
        yield Mth5Run(
            f"{visit.number:04d}_{number:03d}",
            note,
            setup,
            header.visit.timed(header.info),
            dict(zip(calibration.names, calibration.input_rows, strict=True)),
            _corrections(setup, header.info),
            header.start_index,
            stretch.sample_count,
            header.sample_type,
            recording.blocks(),
        )
