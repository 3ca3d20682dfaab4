"""Opening a survey's database, and reading from it."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, Self

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.survey.migrations import migrations

DATABASE_NAME = "survey.db"
_MIGRATIONS_TABLE = "_sqlite_migrations"
_BOOKKEEPING_TABLES = {_MIGRATIONS_TABLE, "reports", "last_reports"}


def open_database(path: Path, *, may_write: bool = True) -> Database:
    """In this release's layout. Only the holder of the survey's lock may write, so a reader of an older
    survey gets a migrated copy, which SQLite deletes when it is closed."""
    try:
        with ExitStack() as on_failure:
            db = Database(path)
            on_failure.callback(db.close)
            _refuse_foreign(db, path)
            if _applied(db) != _known_migrations():
                if not may_write:
                    with db as original:
                        db = Database(sqlite3.connect(""))
                        on_failure.callback(db.close)
                        original.conn.backup(db.conn)
                migrations.apply(db)
            on_failure.pop_all()
    except sqlite3.Error as error:
        raise RhophiError(f"cannot open the survey {path}: {error}; check the file and its folder") from error
    return db


def _applied(db: Database) -> set[str]:
    return {
        row["name"] for row in db.table(_MIGRATIONS_TABLE).rows if row["migration_set"] == migrations.name
    }


@cache
def _known_migrations() -> set[str]:
    with Database(memory=True) as blank:
        return {each.name for each in migrations.pending(blank)}


def _refuse_foreign(db: Database, path: Path) -> None:
    if (tables := db.table_names()) and _MIGRATIONS_TABLE not in tables:
        raise RhophiError(f"{path} is a database, but not a rhophi survey; choose another folder")
    if _applied(db) - _known_migrations():
        raise RhophiError(f"{path} was written by a newer rhophi; upgrade to open it")


class SurveyReader:
    """The results in a survey folder. A daemon may be writing to it meanwhile."""

    def __init__(self, folder: str | Path) -> None:
        path = Path(folder) if Path(folder).is_file() else Path(folder) / DATABASE_NAME
        if not path.is_file():
            raise RhophiError(f"there is no survey at {folder}; give the folder that holds {DATABASE_NAME}")
        self.folder = path.parent
        self._db = open_database(path, may_write=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def table_names(self) -> list[str]:
        return [name for name in self._db.table_names() if name not in _BOOKKEEPING_TABLES]

    def columns(self, table: str) -> list[str]:
        if table not in self.table_names():
            raise RhophiError(
                f"a survey has no table {table!r}; choose one of {', '.join(self.table_names())}"
            )
        return [name for name in self._db.table(table).columns_dict if name != "report_id"]

    def rows(self, table: str) -> Iterator[Row]:
        """Of the survey's own records, such as `runs` and `gaps`. `SurveyResults` gives the results."""
        cells = ", ".join(f'"{name}"' for name in self.columns(table))
        return self._db.query(f'select {cells} from "{table}"')
