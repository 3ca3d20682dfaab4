"""The set-up with which a survey is reprocessed."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.site import Setup
from rhophi.core.site.source import SourceSettings
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.recordings.folders import unlogged
from rhophi.drivers.recordings.segments import SEGMENT_READER
from rhophi.drivers.recordings.setups import SiteChoice, has_reversed_input, with_setups
from rhophi.formats.site_file import SiteDraft
from rhophi.survey.results import SurveyResults

_NOT_OF_PROCESSING = {"source", "station", "gps", "times"}


def revised_setup(survey: Path, choice: SiteChoice, runs: Sequence[int]) -> Setup:
    """Without a site file, the options amend the one behind the survey's results."""
    draft = choice.draft or _stored_draft(survey, runs)
    setup = draft.changed(choice.options).setup
    with unlogged():
        recordings = open_recordings([survey], SourceSettings()) if _has_segments(survey) else []
    if recordings and all(map(has_reversed_input, recordings)):  # a logger's, which were replayed into it
        ((_, setup),) = with_setups(recordings[:1], [], replace(choice, draft=draft), "with --site")
    return setup


def _stored_draft(survey: Path, runs: Sequence[int]) -> SiteDraft:
    with SurveyResults(survey, warns=False) as results:
        chosen = [number for number, visit in results.visits.items() if not runs or visit["run_id"] in runs]
        setups = [results.site_file_of(number) for number in chosen]
    if not setups:
        raise RhophiError(f"{survey} has no visits to reprocess; check the folder and --run")
    if len({each.site.model_dump_json(exclude=_NOT_OF_PROCESSING) for each in setups}) > 1:
        raise RhophiError("the visits have different site files; give one with --site, or choose with --run")
    return SiteDraft.of_stored(setups[-1].files)


def _has_segments(survey: Path) -> bool:
    return survey.is_dir() and SEGMENT_READER.recognises(survey)
