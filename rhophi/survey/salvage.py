"""What can still be read of a damaged database. A damaged page costs only the rows that it held."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from sqlite_utils import Database

from rhophi.core.reading import Row
from rhophi.survey.database import result_tables

_UNREADABLE = (sqlite3.Error, UnicodeDecodeError)
_MAX_UNREADABLE_ROWS = 2000  # in a row; a page holds fewer


class StoredReport(NamedTuple):
    row: Row
    tables: dict[str, list[Row]]


class DamagedSurvey:
    def __init__(self, db: Database) -> None:
        self._db = db

    def rows(self, table: str) -> Iterator[dict[str, Any]]:
        """Of a table whose key is `id`."""
        last, failed = 0, 0
        while failed < _MAX_UNREADABLE_ROWS:
            try:
                rows = list(self._db.query(f"select * from {table} where id > ? order by id limit 1", [last]))
            except _UNREADABLE:
                last, failed = last + 1, failed + 1
                continue
            if not rows:
                return
            last, failed = max(last + 1, rows[0]["id"]), 0
            if not any(isinstance(cell, str) and "\0\0\0\0" in cell for cell in rows[0].values()):
                yield rows[0]

    def gaps(self, visit_id: int) -> list[Row]:
        with suppress(*_UNREADABLE):
            return list(self._db.query("select * from gaps where visit_id = ?", [visit_id]))
        return []

    def last_reports(self, visit_id: int) -> list[StoredReport]:
        """Of each revision and estimator. None unless all can be read, since a part would pass for all."""
        latest = "select max(id) from reports where visit_id = ? group by revision, estimator"
        with suppress(*_UNREADABLE):
            tables = result_tables(self._db)
            reports = self._db.query(f"select * from reports where id in ({latest}) order by id", [visit_id])
            return [StoredReport(row, self._tables_of(row.pop("id"), tables)) for row in list(reports)]
        return []

    def _tables_of(self, report_id: int, tables: list[str]) -> dict[str, list[Row]]:
        return {
            name: list(self._db.query(f'select * from "{name}" where report_id = ?', [report_id]))
            for name in tables
        }


@contextmanager
def open_damaged(path: Path) -> Iterator[DamagedSurvey]:
    """A copy, with its log, since SQLite would write to the file as it opens it."""
    with tempfile.TemporaryDirectory(prefix="rhophi-") as folder:
        for each in (path, path.with_name(f"{path.name}-wal")):
            with suppress(OSError):
                shutil.copyfile(each, Path(folder) / each.name)
        with closing(sqlite3.connect(Path(folder) / path.name)) as connection:
            with suppress(*_UNREADABLE):
                connection.execute("pragma writable_schema = on")  # or a file that was cut short is refused
            yield DamagedSurvey(Database(connection, recursive_triggers=False))
