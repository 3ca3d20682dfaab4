"""Whether a survey can be changed, and whether it needs a rebuild."""

import os
from pathlib import Path

from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import JOURNAL_NAME
from rhophi.survey.database import DATABASE_NAME, DamagedDatabaseError
from rhophi.survey.lock import has_writer
from rhophi.survey.results import SurveyResults


def hindrance_to_writing(folder: Path) -> str | None:
    paths = (folder, folder / DATABASE_NAME, folder / RAW_FOLDER, folder / RAW_FOLDER / JOURNAL_NAME)
    if any(path.exists() and not os.access(path, os.W_OK) for path in paths):
        return "this survey is read-only; to correct it, open a copy of its folder"
    if has_writer(folder):
        return "another rhophi is writing to this survey; correct it on that one's page, or after its end"
    return None


def reason_to_rebuild(folder: Path) -> str | None:
    """It reads the whole database. A corrected layout is no such reason: that is for reprocessing."""
    try:
        with SurveyResults(folder, warns=False) as survey:
            return survey.lag(of_layouts=False)
    except DamagedDatabaseError as error:
        return str(error)
