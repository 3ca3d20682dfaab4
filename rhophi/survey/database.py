"""Opening a survey's database: to write, or to read from any medium. A damaged one is never opened."""

import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.durable import sync_folder
from rhophi.survey.migrations import migrations
from rhophi.survey.raw_listing import has_raw_data, rebuild_command

DATABASE_NAME = "survey.db"
MIGRATIONS_TABLE = "_sqlite_migrations"
_LOGS = ("-wal", "-journal")  # what SQLite may keep beside the file, and needs to read it
_CANNOT_WRITE = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL)
_SMALLEST_PAGE_BYTES = 512
# SQLite's own check cannot see a zeroed page in the last part of a long text. A command's text is shorter.
_BLANK_PAGE = "\0" * 2048
_TABLES_OF_LONG_TEXTS = ("runs", "revisions", "visits")


class DamagedDatabaseError(RhophiError):
    """Also for one that is empty or missing beside raw data."""


def survey_folder(given: Path) -> Path:
    """From the folder, its database or its raw folder. The database may be damaged or missing."""
    folder = given.parent if given.name in (DATABASE_NAME, RAW_FOLDER) else given
    if not (folder / DATABASE_NAME).is_file() and not has_raw_data(folder):
        raise RhophiError(f"there is no survey at {given}; give the folder that holds {RAW_FOLDER}")
    return folder


def open_database(
    path: Path, *, may_write: bool = True, is_new: bool = False, checks: bool = True
) -> Database:
    """In this release's layout. Only the holder of the survey's lock may write, so a reader of an older
    survey gets a migrated copy, which SQLite deletes when it is closed.

    Beside raw data, a database that is not there is a loss, unless it `is_new` on purpose. It `checks` every
    page, which takes seconds in a large survey; only a caller that has that done apart may leave it out.
    """
    is_there = path.exists() and path.stat().st_size > 0
    if not (is_there or is_new) and (has_raw_data(path.parent) or not may_write):
        raise _damaged(path, "is empty" if path.exists() else "is missing")
    try:
        with ExitStack() as on_failure:
            db = Database(sqlite3.connect(path) if may_write else _connect_to_read(path))
            on_failure.callback(db.close)
            if checks:
                _check_pages(db, path)
            _refuse_foreign(db, path)
            if may_write:
                db.execute("pragma synchronous = full")
                db.execute("pragma fullfsync = on")  # as in formats.durable; it covers checkpoints too
            if _applied(db) != _known_migrations():
                if not may_write:
                    with db as original:
                        db = Database(_private_copy(original.conn))
                        on_failure.callback(db.close)
                with db.atomic():
                    migrations.apply(db)
            if may_write:
                db.enable_wal()
            on_failure.pop_all()
    except (sqlite3.Error, UnicodeDecodeError) as error:
        raise explained(error, path) from error
    return db


def is_damage(error: Exception) -> bool:
    """As against a disk that is full, busy or gone."""
    if isinstance(error, UnicodeDecodeError) or "Could not decode" in str(error):
        return True
    return _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def explained(error: Exception, path: Path) -> RhophiError:
    if is_damage(error):
        return _damaged(path)
    return RhophiError(f"cannot open the survey {path}: {error}; check the file and its folder")


def set_aside(path: Path) -> Path | None:
    """Renames a database with its log, which a new one must never meet. None if the database was missing.

    The caller holds the survey's lock, and has closed the database.
    """
    stem = f"{path.stem}-damaged-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
    kept, count = path.with_name(f"{stem}.db"), 1
    while any(_beside(kept, ending).exists() for ending in ("", *_LOGS)):
        count += 1
        kept = path.with_name(f"{stem}-{count}.db")
    try:
        _beside(path, "-shm").unlink(missing_ok=True)  # only an index of the log
        endings = [ending for ending in (*_LOGS, "") if _beside(path, ending).exists()]
        for ending in endings:
            _beside(path, ending).rename(_beside(kept, ending))
        sync_folder(path.parent)
    except OSError as error:
        raise RhophiError(
            f"cannot set {path} aside: {error.strerror}; close the programs that have it open, "
            "and check its disk"
        ) from error
    return kept if "" in endings else None


def run_names(db: Database) -> list[str]:
    """The latest last."""
    return [name for (name,) in db.execute("select uuid from runs order by id")]


def find_run(db: Database, name: str) -> int | None:
    """The id of the run with this name."""
    known = db.execute("select id from runs where uuid = ?", [name]).fetchall()
    return int(known[0][0]) if known else None


def result_tables(db: Database) -> list[str]:
    return [view.removeprefix("history_") for view in db.view_names() if view.startswith("history_")]


def site_files_in(row: Mapping[str, Any]) -> SiteFiles:
    """Of a run or a revision."""
    return SiteFiles(row["site_file"], json.loads(row["site_attachments"]))


def insert_sql(table: str, row: Mapping[str, Any], conflict: str = "") -> str:
    columns = ", ".join(f'"{name}"' for name in row)
    return f'insert {conflict} into "{table}" ({columns}) values ({", ".join("?" * len(row))})'


def _damaged(path: Path, state: str = "is damaged") -> DamagedDatabaseError:
    command = rebuild_command(path.parent)
    if has_raw_data(path.parent):
        return DamagedDatabaseError(f"{path} {state}; make it again from the raw data with: {command}")
    return DamagedDatabaseError(
        f"{path} {state}; put the folder raw back beside it and run {command}, "
        "or process the recordings again into another folder"
    )


def _connect_to_read(path: Path) -> sqlite3.Connection:
    """Even to read, SQLite makes files beside the database. A locked card or a full disk allows none."""
    logs = [each for ending in _LOGS if (each := _beside(path, ending)).exists() and each.stat().st_size]
    if logs or os.access(path, os.W_OK):
        connection = sqlite3.connect(path)
        try:
            connection.execute("select count(*) from sqlite_master").fetchall()
        except (sqlite3.Error, UnicodeDecodeError) as error:
            connection.close()
            if _code(error) not in _CANNOT_WRITE:
                raise
        else:
            return connection
    if not logs:
        uri = path.absolute().as_uri()
        # SQLite wants the server of a Windows share as a part of the path.
        uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
        return sqlite3.connect(f"{uri}?immutable=1", uri=True)
    try:
        with tempfile.TemporaryDirectory(prefix="rhophi-") as folder:
            for each in (path, *logs):
                shutil.copyfile(each, Path(folder) / each.name)
            with closing(sqlite3.connect(Path(folder) / path.name)) as recovered:
                return _private_copy(recovered)
    except OSError as error:
        raise RhophiError(
            f"cannot open the survey {path}: {error.strerror}; copy its folder to a disk with room"
        ) from error


def _private_copy(original: sqlite3.Connection) -> sqlite3.Connection:
    with ExitStack() as on_failure:
        copy = on_failure.enter_context(closing(sqlite3.connect("")))
        original.backup(copy)
        on_failure.pop_all()
    return copy


def _check_pages(db: Database, path: Path) -> None:
    """The whole file, so that no command gives half its results before it meets the damage."""
    if db.execute("pragma quick_check(1)").fetchall() != [("ok",)]:
        raise _damaged(path)
    with suppress(OSError):  # SQLite fills a page that was cut short with zeros
        if path.stat().st_size % _SMALLEST_PAGE_BYTES:
            raise _damaged(path)
    for table in set(_TABLES_OF_LONG_TEXTS) & set(db.table_names()):
        for row in db.execute(f"select * from {table}").fetchall():
            if any(isinstance(cell, str) and _BLANK_PAGE in cell for cell in row):
                raise _damaged(path)


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def _code(error: Exception) -> int:
    """SQLite's primary result code."""
    return (getattr(error, "sqlite_errorcode", None) or 0) & 0xFF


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
