"""`rhophi reprocess`: a whole survey again, with a corrected site file."""

import logging
import os
from collections.abc import Container
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rhophi.core.errors import RhophiError

if TYPE_CHECKING:
    from rhophi.survey.raw_visits import RawVisit
    from rhophi.survey.results import SurveyResults

_MAX_DEFAULT_JOBS = 8  # more would only wait for the disk

logger = logging.getLogger(__name__)


def reprocess(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY", help="The survey folder.")],
    site: Annotated[Path, typer.Option(metavar="SITE.toml", help="The corrected site file.")],
    run: Annotated[
        list[int] | None, typer.Option(metavar="N", help="Only this run of the daemon; may be repeated.")
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Also visits of which only a part was recorded.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=60, help="Stations at a time. [default: one a core]")
    ] = None,
) -> None:
    """Process a survey again from its raw data."""
    from rhophi.cli.terminal.progress import progress_bar
    from rhophi.formats.site_file import load_site
    from rhophi.survey.database import SurveyReader
    from rhophi.survey.remote import choose_remote
    from rhophi.survey.reprocess import RevisingStore, reprocess_visits
    from rhophi.survey.results import SurveyResults

    setup = load_site(site)
    with SurveyReader(survey) as existing:  # a store would make a new one
        folder = existing.folder
    with closing(RevisingStore(folder)) as store:
        with SurveyResults(folder) as results:
            visits = _of_runs(results, run or [])
            paired = {row["visit"] for row in results.placed_rows("link") if row["paired_s"]}
        usable = _usable(visits, () if choose_remote(None, own=[folder]) else paired, partial)
        with progress_bar("Reprocessing", len(usable)) as advance:
            jobs = jobs or min(os.cpu_count() or 1, _MAX_DEFAULT_JOBS)
            revision, count = reprocess_visits(store, setup.files, usable, jobs, advance)
    logger.info(
        "revision %d holds %d of %d visits; to export or plot the earlier one, add --revision %d",
        *(revision, count, len(visits), revision - 1),
    )


def _of_runs(survey: "SurveyResults", wanted: list[int]) -> list["RawVisit"]:
    """Unless runs are named, all must have had one rig: the site file would silently spoil any other."""
    from rhophi.survey.raw_visits import find_raw_visits
    from rhophi.survey.results import rig_of

    runs: dict[int, list[RawVisit]] = {}
    for visit in find_raw_visits(survey):
        runs.setdefault(survey.visits[visit.number]["run_id"], []).append(visit)
    listing = ", ".join(f"{run} ({each[0].station} to {each[-1].station})" for run, each in runs.items())
    if unknown := set(wanted) - runs.keys():
        raise RhophiError(f"the survey has no run {min(unknown)}; choose from {listing}")
    if not wanted:
        recorded = [
            visit for visits in runs.values() for visit in [each for each in visits if each.stretches][:1]
        ]
        rigs = [rig_of(survey.setup_of(visit.number)) for visit in recorded]
        if any(rig != rigs[0] for rig in rigs):
            raise RhophiError(
                f"the runs {listing} differ in their calibration; name those to reprocess with --run"
            )
    return [visit for run, visits in runs.items() if not wanted or run in wanted for visit in visits]


def _usable(visits: list["RawVisit"], paired: Container[object], partial: bool) -> list["RawVisit"]:
    if not any(visit.stretches for visit in visits):
        raise RhophiError(
            "there are no raw data to reprocess; put the folder raw back beside survey.db, "
            "or run rhophi process on the recordings that the survey was made from"
        )
    usable = []
    for visit in visits:
        if visit.number in paired:  # with samples that the survey does not hold
            logger.warning(
                "visit %d to %s used another site, so it keeps its earlier result; see process --remote",
                visit.number,
                visit.station,
            )
            continue
        is_usable = not visit.lack or (partial and bool(visit.stretches))
        if is_usable:
            usable.append(visit)
        if visit.lack:
            fate = "the rest is used" if is_usable else "it keeps its earlier result"
            logger.warning("visit %d to %s: %s, so %s", visit.number, visit.station, visit.lack, fate)
    if not usable:
        raise RhophiError(
            "no visit can be reprocessed, so nothing has changed; --partial uses incomplete raw data"
        )
    return usable
