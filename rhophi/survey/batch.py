"""Recordings through the pipeline at full speed. One station's failure does not cost the others."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures, NoIsolation
from rhophi.core.flags import Flag
from rhophi.core.layout import laid_out
from rhophi.core.marks import Marks, as_marked
from rhophi.core.position import Position
from rhophi.core.progress import Progress
from rhophi.core.report import Report
from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, Visit
from rhophi.core.tables.two_sites import LinkRow
from rhophi.core.tables.verdict import VerdictRow
from rhophi.drivers.recordings.recording import Recording, total_samples
from rhophi.drivers.recordings.setups import Opened
from rhophi.drivers.recordings.spans import within_times
from rhophi.dsp.calibration.description import log_all_chains
from rhophi.dsp.pipeline import check_suits
from rhophi.dsp.quality.verdict.faults import with_differing_parts
from rhophi.dsp.quality.verdict.judge import StationJudge
from rhophi.survey.measuring import Measuring
from rhophi.survey.remote import Remote
from rhophi.survey.station_book import StationBook
from rhophi.survey.stored_link import StoredLink

if TYPE_CHECKING:
    from rhophi.survey.store import Store

logger = logging.getLogger(__name__)


class Processed(NamedTuple):
    reports: list[Report]  # each visit's final ones and its verdict; never empty
    sites: dict[str, Site]  # by station, with the position of that station
    verdicts: list[Report]  # to show: one for a curve that was joined from several runs


def process_batch(
    opened: Opened,
    failures: Failures,
    *,
    out: Path | None = None,
    remote: Remote | None = None,
    keep_spectra: bool = False,
    on_progress: Progress = lambda *_: None,
) -> Processed:
    """The reports are also stored if `out` names a survey folder."""
    total, untold = total_samples([each for each, _ in opened]), list(opened)

    def advance(count: int) -> None:
        # Only once samples have been read, so that a file which is refused gets its one message.
        log_all_chains((setup, recording.info) for recording, setup in untold)
        untold.clear()
        on_progress(count, total)

    with ExitStack() as stack:
        store = None
        if out is not None:
            from rhophi.survey.store import Store

            store = stack.enter_context(closing(Store(out, failures)))
            store.enter_raw_visits()
        processed = process_opened(
            opened,
            store,
            advance,
            keep_spectra=keep_spectra,
            keep_verdicts=True,
            remote=remote,
            failures=failures,
        )
    reports = processed.reports
    if failures.all and not reports:
        raise RhophiError(f"there are no results, since {failures.all[0].text}")
    if remote is not None and not any(each.readings or each.rows(LinkRow) for each in reports):
        raise RhophiError("no samples could be paired with the remote site's; check the times of both")
    if not reports:
        cure = "choose other times" if any(setup.site.times for _, setup in opened) else "check the recording"
        raise RhophiError(f"there are no samples to process; {cure}")
    return processed


def process_recordings(
    setup: Setup, recordings: Sequence[Recording], *arguments: Any, **keywords: Any
) -> list[Report]:
    """`process_opened`, for recordings that share one set-up."""
    return process_opened([(each, setup) for each in recordings], *arguments, **keywords).reports


def process_opened(
    opened: Opened,
    store: "Store | None" = None,
    on_progress: Callable[[int], object] = lambda _samples: None,
    *,
    keep_spectra: bool = False,
    keep_verdicts: bool = False,
    remote: Remote | None = None,
    failures: Failures | None = None,
) -> Processed:
    """Each visit's final reports. A recording without visits of its own is one station."""
    if remote is not None and remote.endpoint is not None:
        raise RhophiError("a running daemon cannot keep up with this; give --remote its recording instead")
    failures = failures or Failures()
    link = StoredLink(remote.paths, remote.choice) if remote else None
    opened = [
        (within_times(each, setup.site.times), replace(setup, may_only_record=True) if link else setup)
        for each, setup in opened
    ]
    for recording, setup in opened:
        _check_suits_every_layout(recording, setup)  # before any writing
    recordings = [each for each, _ in opened]
    rates_hz = {each.info.sample_rate_hz for each in recordings}
    is_one_station = len({each.name for each in recordings}) == 1 and len(rates_hz) == len(recordings)
    placed = [
        each.name if each.facts else own.site.station.name or recordings[0].name for each, own in opened
    ]
    links = link.for_each(recordings) if link else [None] * len(opened)
    marks: dict[Visit, Marks] = {}
    runs = [
        Measuring(
            setup,
            each.info,
            store,
            failures,
            link=own,
            keep_spectra=keep_spectra,
            as_marked=lambda visit: (visit, marks[visit].layout),
        )
        for (each, setup), own in zip(opened, links, strict=True)
    ]
    book = StationBook(store.visits() if store else [], None)
    for (recording, setup), measuring, placed_name in zip(opened, runs, placed, strict=True):
        only_name = setup.site.station.name if is_one_station else None
        if store is not None:
            store.begin_run(setup, recording.info)
        recorded_visit, name = None, recording.info.description
        # Where there is no other station to save, an unreadable file is plainly a mistake.
        for block in _readable_blocks(recording, failures if len(recordings) > 1 else NoIsolation()):
            given = block.visit or Visit(0, only_name or recording.name)
            if measuring.visit is None or given != recorded_visit:
                recorded_visit, visit = given, book.begin(given.station, given.clock_offset_s)
                position = setup.site.station.position if visit.station == placed_name else None
                marks[visit] = recording.marks_of(block.visit).placed(position, "site file")
                if store is not None and marks[visit] != Marks():
                    store.set_marks(visit, marks[visit])
            stamped = replace(block, visit=book.retime(given.clock_offset_s))
            failures.attempt(f"processing {name}", measuring.feed, stamped)
            measuring.deliver_paired()
            on_progress(block.length)
        measuring.end_visit()
        measuring.deliver_paired(wait=True)
        if measuring.last_block is None:
            logger.warning("%s holds no samples", name)
        if measuring.gap_count:
            logger.warning("%s has %d gaps, %g s in all", name, measuring.gap_count, measuring.gap_s)
    finals = [[as_marked(report, marks[visit]) for visit, report in each.final_reports] for each in runs]
    reports = [report for each in finals for report in each]
    if len(runs) > 1:
        from rhophi.survey.joined_curve import joined_reports

        reports = joined_reports(finals, [each.info.sample_rate_hz for each in recordings])
    if reports and keep_verdicts:
        reports += _verdicts(runs, reports, marks)
    # A later visit places its station, unless it has no position or does not count.
    ranked = sorted(marks.items(), key=lambda each: (each[1].position is not None, not each[1].rejected))
    positions = {visit.station: own.position for visit, own in ranked}
    sites = {
        visit.station: _placed(laid_out(setup, marks[visit].layout).site, positions[visit.station])
        for (_, setup), measuring in zip(opened, runs, strict=True)
        for visit, _ in measuring.final_reports
    }
    return Processed(reports, sites, _verdicts_to_show(runs, reports, sites))


def _verdicts_to_show(
    runs: Sequence[Measuring], reports: Sequence[Report], sites: dict[str, Site]
) -> list[Report]:
    shown = []
    for station, site in sites.items():
        own = [each for each in reports if each.station == station]
        verdicts = [each for each in own if each.rows(VerdictRow)]
        curves = [each for each in own if each.readings]
        its_runs = [run for run in runs if any(visit.station == station for visit in run.verdicts)]
        if (
            len(its_runs) == len(verdicts) > 1
            and curves
            and len({each.estimator for each in curves}) == len(curves)
        ):
            problems = list(dict.fromkeys(text for run in its_runs for text in run.problems()))
            judge, measured_s = StationJudge(site), max(run.visit_s for run in its_runs)
            verdicts = [verdicts[-1].with_rows([judge.verdict(curves, problems, measured_s, ended=True)])]
        shown += verdicts
    return shown + [each for each in reports if each.station not in sites]


def _check_suits_every_layout(recording: Recording, setup: Setup) -> None:
    for layout in ({}, *(each.layout for each in recording.marks.values() if each.layout)):
        check_suits(laid_out(setup, layout), recording.info)


def _placed(site: Site, position: Position | None) -> Site:
    place = position._asdict() if position else dict.fromkeys(Position._fields)
    return site.model_copy(update={"station": site.station.model_copy(update=place)})


def _verdicts(
    runs: Sequence[Measuring], reports: Sequence[Report], marks: Mapping[Visit, Marks]
) -> list[Report]:
    """Each run was judged alone, before its curve was joined with the others."""
    differing = {
        report.station for report in reports for each in report.readings if Flag.PARTS_DIFFER in each.flags
    }
    return [
        report.with_rows([with_differing_parts(row) for row in report.rows(VerdictRow)])
        if len(runs) > 1 and report.station in differing
        else report
        for measuring in runs
        for report in (as_marked(each, marks[visit]) for visit, each in measuring.verdicts.items())
    ]


def _readable_blocks(recording: Recording, failures: Failures) -> Iterator[Block]:
    try:
        yield from recording.blocks()
    except Exception as error:
        failures.add(f"reading {recording.info.description}", error)
