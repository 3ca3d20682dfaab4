"""Which survey the page shows. The daemon imports this at start-up, so it must stay light."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import JOURNAL_NAME
from rhophi.survey.database import DATABASE_NAME
from rhophi.survey.plan import PLAN_NAME


@dataclass
class ShownSurvey:
    folder: Path | None = None  # None while the daemon waits for its device
    is_running: bool = True  # the page's own daemon writes to it, and takes the marks
    is_kept: bool = True  # without --out, the folder is a temporary one
    is_wanted: bool = False  # the run is being ended from the page, which must then stay up

    def stamp(self) -> str:
        """It changes whenever the survey does, whoever writes."""
        parts = []
        for name in (DATABASE_NAME, f"{DATABASE_NAME}-wal", f"{RAW_FOLDER}/{JOURNAL_NAME}", PLAN_NAME):
            with suppress(OSError):
                # Reading alone makes an empty log.
                if self.folder is not None and (facts := (self.folder / name).stat()).st_size:
                    parts.append(f"{facts.st_mtime_ns:x}-{facts.st_size:x}")
        return ".".join(parts)
