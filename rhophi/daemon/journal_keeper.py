"""The journal of a running daemon. Its entries hold at once; a thread of its own takes them to the disk."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failure, Failures
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import JOURNAL_NAME, Entry, Journal, append_entries
from rhophi.survey.raw_listing import way_back
from rhophi.survey.rescue import bring_marks_back
from rhophi.survey.rescue_folders import make_rescue_folder

_PATIENCE_S = 1.0  # well inside the time for which a client waits for its answer


class JournalKeeper:
    def __init__(self, raw_folder: Path, failures: Failures) -> None:
        self._folder, self._failures = raw_folder, failures
        self._worker = ThreadPoolExecutor(1, "journal")
        self._lock = threading.Lock()
        self._unsaved: list[Entry] = []
        self._awaited: tuple[Entry, ...] = ()  # whoever gave them can still be told that they failed
        self._refusal: str | None = None
        self._is_slow = False
        self._rescued_in: Path | None = None
        self.rescue_folders: list[Path] = []  # for what the survey's disk refuses, the best first
        self.journal = Journal.read(raw_folder)

    @property
    def problem(self) -> str | None:
        if not self._unsaved or not (self._refusal or self._is_slow):
            return None
        return f"marks wait in memory for the journal: {self._refusal or 'the disk is not responding'}"

    def add(self, *entries: Entry) -> None:
        """What the disk refuses is offered again with each later call."""
        for entry in entries:
            self.journal.add(entry)
        with self._lock:
            self._unsaved += entries
            if entries or (self._unsaved and self._refusal):
                self._worker.submit(self._save)

    def add_or_refuse(self, *entries: Entry) -> None:
        """For the operator's word. If this raises, it never takes effect."""
        with self._lock:
            self._unsaved += entries
            self._awaited = entries
        self.wait_for_disk()
        with self._lock:
            is_refused, self._awaited = not self._awaited, ()
        if is_refused:
            raise RhophiError(f"the mark was not saved: {self._refusal}; free some disk space and try again")
        for entry in entries:
            self.journal.add(entry)

    def wait_for_disk(self) -> None:
        """Before a command is answered, so that a power cut does not take back what she was told."""
        self._is_slow = bool(wait([self._worker.submit(self._save)], _PATIENCE_S).not_done)

    def close(self) -> None:
        self._worker.submit(self._save, is_last=True)
        self._worker.shutdown()
        if self._rescued_in is not None:
            where = way_back(self._rescued_in, self._folder.parent)
            self._failures.adopt(Failure(f"the last marks are in {where}"))
        if self._unsaved:
            self._failures.adopt(Failure(f"the last marks are not in {JOURNAL_NAME}: {self._refusal}"))

    def _save(self, *, is_last: bool = False) -> None:
        with self._lock:
            entries = list(self._unsaved)
        try:
            if entries or self._rescued_in:
                self._append(entries, self.rescue_folders if is_last else self.rescue_folders[:1])
        except OSError as error:
            with self._lock:
                self._refusal = error.strerror or str(error)
                if self._awaited and self._awaited[0] in entries:
                    self._unsaved = [each for each in self._unsaved if each not in self._awaited]
                    self._awaited = ()
        else:
            with self._lock:
                del self._unsaved[: len(entries)]
                self._refusal, self._is_slow = None, False

    def _append(self, entries: list[Entry], rescue_folders: list[Path]) -> None:
        """Those that were rescued go first once there is room, so that the order holds."""
        try:
            if self._rescued_in is not None:
                bring_marks_back(self._rescued_in, self._folder.parent)
                self._rescued_in = None
            append_entries(self._folder, entries)
        except OSError:
            for rescue in rescue_folders:
                with suppress(OSError):
                    make_rescue_folder(rescue)
                    append_entries(rescue / RAW_FOLDER, entries)
                    self._rescued_in = rescue
                    return
            raise
