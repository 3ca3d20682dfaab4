"""A survey again from its raw recordings, stored as a new revision in one transaction."""

import logging
from collections.abc import Container, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.progress import Progress
from rhophi.core.site import Setup
from rhophi.dsp.calibration.description import log_chains
from rhophi.survey.raw_visits import RawVisit, find_raw_visits
from rhophi.survey.remote import choose_remote
from rhophi.survey.results import SurveyResults, rig_of
from rhophi.survey.revisions import RevisingStore
from rhophi.survey.workers import Outcome, process_visits, worker_count

logger = logging.getLogger(__name__)


class Revision(NamedTuple):
    number: int
    visit_count: int  # that it holds
    chosen_count: int


def reprocess_survey(
    survey: Path,
    setup: Setup,
    runs: Sequence[int],
    failures: Failures,
    *,
    partial: bool,
    jobs: int | None,
    on_progress: Progress,
) -> Revision:
    """With `partial`, also the visits of which only a part was recorded."""
    with SurveyResults(survey, warns=False) as existing:  # a store would make a new one
        if lag := existing.lag(of_layouts=False):
            logger.warning("%s", lag)
        folder = existing.folder
    with closing(RevisingStore(folder, failures)) as store:
        with SurveyResults(folder, warns=False) as results:
            visits = _of_runs(results, runs)
            paired = {row["visit"] for row in results.placed_rows("link") if row["paired_s"]}
        usable = _usable(visits, () if choose_remote(None, own=[folder]) else paired, partial)

        def told(outcome: Outcome) -> Outcome:
            if outcome.visit.number == usable[0].number:
                log_chains(setup, {each.stretches[0].header.info: None for each in usable})
            outcome.told(failures)
            on_progress(1, len(usable))
            return outcome

        jobs = worker_count(jobs, len(usable))
        with closing(process_visits(setup.files, usable, jobs)) as outcomes:
            return Revision(*store.add_revision(setup, map(told, outcomes)), len(visits))


def _of_runs(survey: SurveyResults, wanted: Sequence[int]) -> list[RawVisit]:
    """Unless runs are named, all must have had one rig: the site file would silently spoil any other."""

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
        rigs = [rig_of(survey.site_file_of(visit.number)) for visit in recorded]
        if any(rig != rigs[0] for rig in rigs):
            raise RhophiError(
                f"the runs {listing} differ in their calibration; name those to reprocess with --run"
            )
    return [visit for run, visits in runs.items() if not wanted or run in wanted for visit in visits]


def _usable(visits: list[RawVisit], paired: Container[object], partial: bool) -> list[RawVisit]:
    if not any(visit.stretches for visit in visits):
        raise RhophiError(
            "there are no raw data to reprocess; put the folder raw back beside survey.db, "
            "or run rhophi process on the recordings that the survey was made from"
        )
    usable = []
    for visit in visits:
        if visit.number in paired:  # with samples that the survey does not hold
            logger.warning(
                "%s used another site, so it keeps its earlier result; see process --remote", visit
            )
            continue
        is_usable = not visit.lack or (partial and bool(visit.stretches))
        if is_usable:
            usable.append(visit)
        if visit.lack:
            fate = "the rest is used" if is_usable else "it keeps its earlier result"
            logger.warning("%s: %s, so %s", visit, visit.lack, fate)
    if not usable:
        raise RhophiError(
            "no visit can be reprocessed, so nothing has changed; --partial uses incomplete raw data"
        )
    return usable
