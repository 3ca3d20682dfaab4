"""Reprocessing and rebuilding from the page, one at a time."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.failures import LOG_NAME, Failures
from rhophi.core.progress import Progress
from rhophi.core.site import SiteFiles
from rhophi.daemon.sockets import Message
from rhophi.daemon.web.survey.errand import Errand, Work


class Tasks:
    def __init__(self) -> None:
        self._errand: Errand | None = None
        self._title = ""
        self._count = 0

    @property
    def is_busy(self) -> bool:
        return self._errand is not None and not self._errand.ended.is_set()

    def refuse_if_busy(self) -> None:
        if self.is_busy:
            raise RhophiError(f"{self._title.lower()} is under way; wait for its end, or cancel it")

    def reprocess(self, folder: Path, files: SiteFiles, runs: list[int], is_partial: bool) -> None:
        self._begin("Reprocessing", partial(_reprocess, folder, files, runs, is_partial))

    def rebuild(self, folder: Path) -> None:
        self._begin("Rebuilding", partial(_rebuild, folder))

    def cancel(self) -> None:
        if self._errand is not None:
            self._errand.cancel()

    def progress(self) -> Message | None:
        if (errand := self._errand) is None:
            return None
        counts = {"number": self._count, "done": errand.done, "total": errand.total}
        return counts | {"title": self._title, "is_busy": self.is_busy}

    def result(self) -> Message:
        """Of the latest."""
        if (errand := self._errand) is None:
            return {"outcome": "", "failure": None, "notes": []}
        return {"outcome": errand.outcome, "failure": errand.error, "notes": errand.notes}

    def _begin(self, title: str, work: Work) -> None:
        self.refuse_if_busy()
        self._errand, self._title, self._count = Errand(work), title, self._count + 1


def _reprocess(folder: Path, files: SiteFiles, runs: list[int], is_partial: bool, advance: Progress) -> str:
    from rhophi.drivers.recordings.setups import SiteChoice
    from rhophi.formats.site_file import SiteDraft
    from rhophi.survey.reprocess import reprocess_survey
    from rhophi.survey.revised_site import revised_setup

    draft = SiteDraft.of_stored(files, "the site file")
    if draft.setup.site.calibration:  # as in a folder, an earlier calibration beside it is no oversight
        draft = replace(draft, unnamed_calibrations=lambda _: {})
    setup, failures = revised_setup(folder, SiteChoice(draft), runs), Failures()
    made = reprocess_survey(folder, setup, runs, failures, partial=is_partial, jobs=None, on_progress=advance)
    said = f"revision {made.number} holds {made.visit_count} of {made.chosen_count} visits"
    return _unless_failed(f"{said}, and the earlier results are kept", failures)


def _rebuild(folder: Path, advance: Progress) -> str:
    from rhophi.survey.rebuild import rebuild_survey

    rebuilt = rebuild_survey(folder, failures := Failures(), jobs=None, on_progress=advance)
    return _unless_failed(str(rebuilt), failures)


def _unless_failed(said: str, failures: Failures) -> str:
    if failures.all:
        raise RhophiError(f"{said}; but {failures.all[0].text}; see {LOG_NAME} in the survey")
    return said
