"""Opening a survey's database."""

import sqlite3
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.survey.migrations import migrations

DATABASE_NAME = "survey.db"
MIGRATIONS_TABLE = "_sqlite_migrations"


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
    return {row["name"] for row in db.table(MIGRATIONS_TABLE).rows if row["migration_set"] == migrations.name}


@cache
def _known_migrations() -> set[str]:
    with Database(memory=True) as blank:
        return {each.name for each in migrations.pending(blank)}


def _refuse_foreign(db: Database, path: Path) -> None:
    if (tables := db.table_names()) and MIGRATIONS_TABLE not in tables:
        raise RhophiError(f"{path} is a database, but not a rhophi survey; choose another folder")
    if _applied(db) - _known_migrations():
        raise RhophiError(f"{path} was written by a newer rhophi; upgrade to open it")
