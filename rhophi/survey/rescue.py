"""Bringing back into a survey what went to its rescue folders. Nothing leaves them before it has arrived."""

import logging
import shutil
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlite_utils import Database

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.durable import sync_folder
from rhophi.formats.journal import JOURNAL_NAME, move_journal
from rhophi.formats.new_files import draft_of
from rhophi.survey.database import (
    DATABASE_NAME,
    DamagedDatabaseError,
    find_run,
    insert_sql,
    open_database,
    result_tables,
)

logger = logging.getLogger(__name__)


def copy_visits(source: Database, target: Database, numbers: Iterable[int]) -> None:
    """Each whole, with its run, last reports and gaps, since the other copy may be lost before they meet.

    The caller holds a transaction on `target`.
    """
    for number in numbers:
        for visit in list(source.query("select * from visits where id = ?", [number])):
            run = source.table("runs").get(visit["run_id"])
            run_id = find_run(target, run["uuid"]) or _insert(target, "runs", run | {"id": None})
            if target.execute(
                "select 1 from visits where id = ? and run_id != ?", [number, run_id]
            ).fetchall():
                raise RhophiError(f"another visit has been given the number {number} meanwhile")
            _insert(target, "visits", visit | {"run_id": run_id})
            _copy_results(source, target, number)


def bring_back(rescue: Path, survey: Path, db: Database) -> None:
    """Marks and readings, before a writer adds anything, so that all stays in order and no number is given
    twice. Raw data can take minutes, and wait for a rebuild."""
    try:
        bring_marks_back(rescue, survey)
        _bring_results_back(rescue, db)
    except (OSError, sqlite3.Error) as error:
        raise RhophiError(
            f"cannot take what is in {rescue} into the survey: {getattr(error, 'strerror', error)}; "
            "free some disk space, or choose another --out"
        ) from error


def bring_marks_back(rescue: Path, survey: Path) -> None:
    if (rescue / RAW_FOLDER / JOURNAL_NAME).exists():
        move_journal(rescue / RAW_FOLDER, survey / RAW_FOLDER)
        _remove_if_empty(rescue)


def _bring_results_back(rescue: Path, db: Database) -> None:
    if not (path := rescue / DATABASE_NAME).exists():
        return
    try:
        with open_database(path, may_write=False) as rescued, db.atomic():
            copy_visits(rescued, db, [row["id"] for row in rescued.table("visits").rows])
    except DamagedDatabaseError:
        logger.warning("%s is damaged, so its readings cannot be taken into the survey", path)
    except RhophiError as error:
        logger.warning("the readings in %s stay there, where rhophi export reads them: %s", rescue, error)
    else:
        logger.info("the readings in %s have been moved into the survey", rescue)
        with suppress(OSError):
            forget_results(rescue)


def forget_results(rescue: Path) -> None:
    for each in rescue.glob(f"{DATABASE_NAME}*"):
        each.unlink()
    sync_folder(rescue)  # after a power cut they would come back, and supersede later results
    _remove_if_empty(rescue)


def bring_raw_data_back(rescue: Path, survey: Path) -> None:
    """The caller holds the survey's lock."""
    raw, paths = survey / RAW_FOLDER, sorted((rescue / RAW_FOLDER).glob("*.wav"))
    for path in paths:
        target = raw / path.name
        try:
            raw.mkdir(exist_ok=True)
            # One of this name is this very file, from a move that was cut short.
            with draft_of(target) as draft:
                shutil.copyfile(path, draft)
            sync_folder(raw)
            path.unlink()
        except (OSError, RhophiError) as error:
            cause = getattr(error.__cause__ or error, "strerror", error)
            raise RhophiError(
                f"cannot move the raw data in {rescue} into {raw}: {cause}; free some disk space, "
                "or move the survey to a larger disk"
            ) from error
    if paths:
        logger.info("the raw data in %s have been moved into the survey", rescue)
    _remove_if_empty(rescue)


def _copy_results(source: Database, target: Database, visit_id: int) -> None:
    tables = result_tables(source)
    last = "select * from reports where id in (select report_id from last_reports where visit_id = ?)"
    for report in list(source.query(f"{last} order by id", [visit_id])):
        renumbered = {"report_id": _insert(target, "reports", report | {"id": None})}
        _insert(target, "last_reports", {key: report[key] for key in ("visit_id", "estimator")} | renumbered)
        for table in tables:
            for row in source.query(f'select * from "{table}" where report_id = ?', [report["id"]]):
                _insert(target, table, row | renumbered)
    target.execute("delete from gaps where visit_id = ?", [visit_id])
    for gap in source.query("select * from gaps where visit_id = ?", [visit_id]):
        _insert(target, "gaps", gap)


def _insert(db: Database, table: str, row: Mapping[str, Any]) -> int:
    return db.execute(insert_sql(table, row, "or replace"), list(row.values())).lastrowid or 0


def _remove_if_empty(rescue: Path) -> None:
    for folder in (rescue / RAW_FOLDER, rescue):
        with suppress(OSError):
            folder.rmdir()
