"""A survey's results as they are handed over: of one revision, and each row with its visit's place."""

import logging
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

from rhophi.core.errors import RhophiError
from rhophi.core.flags import spoiling
from rhophi.core.layout import laid_out
from rhophi.core.limits import is_elevation
from rhophi.core.marks import Marks
from rhophi.core.reading import Row
from rhophi.core.site import Setup, Site
from rhophi.core.site.channels import HORIZONTAL_CHANNELS, direction_deg
from rhophi.core.stream import Visit
from rhophi.core.tables.readings import READING_FIELDS, Reading
from rhophi.core.tables.verdict import VERDICT_TABLE
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.journal import Journal
from rhophi.formats.site_file import restore_site
from rhophi.survey.database import (
    DATABASE_NAME,
    MIGRATIONS_TABLE,
    explained,
    is_damage,
    open_database,
    run_names,
    site_files_in,
)
from rhophi.survey.journal_copy import marks_in, outdated_visits
from rhophi.survey.lock import has_writer
from rhophi.survey.raw_listing import has_raw_data, rebuild_command, recorded_visits, rescue_folders

POSITION_COLUMNS = ("latitude_deg", "longitude_deg", "elevation_m")
VISIT_COLUMNS = ("line", *POSITION_COLUMNS, "visit", "rejected", "revision", "note")
_BOOKKEEPING_TABLES = {MIGRATIONS_TABLE, "reports", "last_reports"}
_SIGNED_VLF_EM = ("in_phase_percent", "quadrature_percent", "tilt_deg", "ellipticity_percent")

_REPORTS_AT_A_TIME = 50
_MAX_NAMED_VISITS = 5

_VISIT_REVISIONS = (
    "select visit_id, max(revision) as revision from reports where revision <= ?1 and id <= ?2 group by 1"
)
# Without a join, for which SQLite would go through all reports once for each visit.
_FINAL_REPORTS = (
    "select id from (select max(id) as id, visit_id, revision, "
    "max(revision) over (partition by visit_id) as latest from reports where revision <= ?1 and id <= ?2 "
    "group by visit_id, revision, estimator) where revision = latest order by visit_id, id"
)
_ALL_REPORTS = "select id from reports where revision <= ?1 and id <= ?2 order by id"
# The verdict is a visit's last report. The first release stored none.
_FINISHED_VISITS = (
    "select visit_id from last_reports join reports using (visit_id, estimator) where id = report_id "
    "group by visit_id having "
    f"coalesce(max(case estimator when '{VERDICT_TABLE}' then final end), max(final))"
)

logger = logging.getLogger(__name__)


class SurveyResults:
    """Revision 0 is as measured, and each reprocessing adds one. The default is the latest.

    It shows the results as they were when it was opened. Yet it keeps no query open, which would keep a
    daemon from completing the database's file: reports are only ever added, so their last id is a snapshot.
    """

    def __init__(
        self, folder: str | Path, revision: int | None = None, *, warns: bool = True, checks: bool = True
    ) -> None:
        """It `warns` if the database lags behind the raw data. For `checks`, see `open_database`."""
        given = Path(folder)
        self._path = given if given.is_file() or given.name == DATABASE_NAME else given / DATABASE_NAME
        self.folder = self._path.parent
        if not self._path.is_file() and not has_raw_data(self.folder):
            raise RhophiError(f"there is no survey at {folder}; give the folder that holds {DATABASE_NAME}")
        self._db = open_database(self._path, may_write=False, checks=checks)
        with ExitStack() as on_failure:
            on_failure.push(self)
            self._db.execute("begin")
            ((latest,),) = self._db.execute("select count(*) from revisions")
            ((self._last_report,),) = self._db.execute("select coalesce(max(id), 0) from reports")
            self.visits: dict[int, dict[str, Any]] = {row["id"]: row for row in self._db.table("visits").rows}
            self.finished = {number for (number,) in self._db.execute(_FINISHED_VISITS)}
            self._db.execute("rollback")
            self.revision: int = latest if revision is None else revision
            if not 0 <= self.revision <= latest:
                cure = f"choose from 0 (as measured) to {latest}" if latest else "it was never reprocessed"
                raise RhophiError(f"the survey {folder} has no revision {revision}; {cure}")
            self._revisions = dict(self._of_snapshot(_VISIT_REVISIONS))
            self._leave_out_false_heights(warns=warns)
            self._leave_out_false_positions(warns=warns)
            self._lend_positions()
            if warns and (lag := self.lag()):
                logger.warning("%s", lag)
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def close(self) -> None:
        self._db.close()

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self.close()
        # Damage within a page passes the check on opening.
        if isinstance(error, sqlite3.Error) and is_damage(error):
            raise explained(error, self._path) from error

    def lag(self, *, of_layouts: bool = True) -> str | None:
        """What has been recorded but is not in the database, and the cure."""
        runs, is_running = run_names(self._db), has_writer(self.folder)
        lacks = [self._unfinished_visits(runs[-1] if runs and is_running else None)]
        lacks += (
            [] if is_running else [self._unstored_marks(), self._unapplied_layouts() if of_layouts else None]
        )
        lacks += [
            f"a part of the survey is in {each}, since its disk was full"
            for each in rescue_folders(self.folder, runs)
        ]
        if not any(lacks):
            return None
        when = " after this run" * is_running
        return f"{'; '.join(filter(None, lacks))}; to complete it{when}, run: {rebuild_command(self.folder)}"

    def _unfinished_visits(self, run_under_way: str | None) -> str | None:
        behind = {
            number: segments
            for number, segments in recorded_visits(self.folder, apart_from=self.finished).items()
            if segments[-1].header.run_id != run_under_way
        }
        if not behind:
            return None
        visits = _named([own[0].header.visit for own in behind.values()])
        return f"{self._path.name} lacks the final results of {visits}, whose raw data are there"

    def _unapplied_layouts(self) -> str | None:
        outdated = [
            Visit(number, visit["station"])
            for number, visit in self.visits.items()
            if visit["layout"] != visit["results_layout"] and number in self._revisions
        ]
        return f"the results of {_named(outdated)} are from an earlier layout" if outdated else None

    def _unstored_marks(self) -> str | None:
        """A kill can come between the journal and the database."""
        journal = Journal.read(self.folder / RAW_FOLDER, quietly=True)
        marked = outdated_visits(self._db, journal) + [
            each
            for each in journal.visits.values()
            if each.visit.number not in self.visits and each.marks != Marks()
        ]
        return (
            f"{self._path.name} lacks marks on {_named([each.visit for each in marked])}" if marked else None
        )

    def table_names(self) -> list[str]:
        return [name for name in self._db.table_names() if name not in _BOOKKEEPING_TABLES]

    def columns(self, table: str) -> list[str]:
        if table not in (names := self.table_names()):
            raise RhophiError(f"a survey has no table {table!r}; choose one of {', '.join(names)}")
        return [name for name in self._db.table(table).columns_dict if name != "report_id"]

    def rows(self, table: str) -> Iterator[Row]:
        """Of the survey's own records, such as `runs` and `gaps`. `placed_rows` gives the results."""
        cells = ", ".join(f'"{name}"' for name in self.columns(table))
        return iter(list(self._db.query(f'select {cells} from "{table}"')))

    def warn_if_mixed(self) -> None:
        """A station with the old calibration would pass for an anomaly."""
        if not self.revision:
            return
        rigs = {run["id"]: rig_of(_setup_in(run)) for run in self._db.table("runs").rows}
        revised = {
            self.visits[number]["run_id"] for number, at in self._revisions.items() if at == self.revision
        }
        corrected = [rigs[run_id] for run_id in revised]
        stale = [
            visit["station"]
            for number, visit in self.visits.items()
            if self._revisions.get(number, self.revision) < self.revision
            and rigs[visit["run_id"]] in corrected
            and not visit["rejected"]
        ]
        if stale:
            logger.warning("not reprocessed, so still with an earlier calibration: %s", ", ".join(stale))

    def is_result_table(self, table: str) -> bool:
        return f"history_{table}" in self._db.view_names()

    def placed_columns(self, table: str) -> list[str]:
        return [*self.columns(table), *(VISIT_COLUMNS if self.is_result_table(table) else ())]

    def placed_rows(
        self, table: str = "readings", *, history: bool = False, joins_repeats: bool = False
    ) -> Iterator[Row]:
        """Each visit's final rows, or with `history` all up to this revision.

        The final natural-source readings of a station with several sample rates are joined into one curve.
        Runs at one rate are repeats, which keep their own rows unless `joins_repeats`.
        """
        cells = ", ".join(f'results."{name}"' for name in self.columns(table))
        if not self.is_result_table(table):
            return iter(self.visits.values()) if table == "visits" else self.rows(table)
        groups = self._visits_to_join(joins_repeats) if table == "readings" and not history else []
        cells += ", estimator" if groups else ""
        reports = [number for (number,) in self._of_snapshot(_ALL_REPORTS if history else _FINAL_REPORTS)]
        rows = self._rows_of_reports(table, cells, reports, "row_id" if history else "visit, row_id")
        placed = map(self._placed, rows)
        if groups:
            return self._joined(placed, groups)
        return _facing_one_way(placed) if table == "vlf_em" else placed

    def setup_of(self, visit_id: int) -> Setup:
        """The site file behind this visit's results, with the visit's layout."""
        return laid_out(self.site_file_of(visit_id), marks_in(self.visits[visit_id]).layout)

    def site_file_of(self, visit_id: int) -> Setup:
        revision = self._revisions.get(visit_id)
        table, key = ("revisions", revision) if revision else ("runs", self.visits[visit_id]["run_id"])
        return _setup_in(self._db.table(table).get(key))

    def _of_snapshot(self, query: str) -> list[Any]:
        return self._db.execute(query, [self.revision, self._last_report]).fetchall()

    def _rows_of_reports(self, table: str, cells: str, reports: Sequence[int], order: str) -> Iterator[Any]:
        for start in range(0, len(reports), _REPORTS_AT_A_TIME):
            chosen = ", ".join(map(str, reports[start : start + _REPORTS_AT_A_TIME]))
            yield from list(
                self._db.query(
                    f"select {cells}, reports.visit_id as visit, revision from history_{table} as results "
                    f"join reports on reports.id = report_id where report_id in ({chosen}) order by {order}"
                )
            )

    def _visits_to_join(self, joins_repeats: bool) -> list[list[int]]:
        """For each station that has several runs along the same axes, the last visit of each that counts."""
        stations: dict[str, dict[int, int]] = {}
        for number, visit in sorted(self.visits.items()):
            if not visit["rejected"] and number in self._revisions:
                stations.setdefault(visit["station"], {})[visit["run_id"]] = number
        rates_hz = dict(self._db.execute("select id, sample_rate_hz from runs").fetchall())
        groups: dict[tuple[str, float], list[int]] = {}
        for station, runs in stations.items():
            kinds = runs if joins_repeats else {rates_hz[run_id] for run_id in runs}
            for number in runs.values() if len(kinds) > 1 else ():
                if (site := self.setup_of(number).site).natural is not None:
                    groups.setdefault((station, x_azimuth_deg(site)), []).append(number)
        return [each for each in groups.values() if len(each) > 1]

    def _joined(self, rows: Iterator[Any], groups: list[list[int]]) -> Iterator[Row]:
        """The joined curves come last. Each of their rows names the visit that gave it."""
        from rhophi.survey.joined_curve import are_two_places, is_natural, join_curves, warn_of_two_places

        held: dict[int, list[Reading]] = {number: [] for group in groups for number in group}
        for row in rows:
            if is_natural(row.pop("estimator"), row["method"]) and row["visit"] in held:
                held[row["visit"]].append(Reading(*(row[name] for name in READING_FIELDS)))
            else:
                yield row
        for group in groups:
            runs = {number: held[number] for number in group if held[number]}
            curve = join_curves(runs) if runs else []
            rates_hz = [
                self._db.table("runs").get(self.visits[each]["run_id"])["sample_rate_hz"] for each in runs
            ]
            if are_two_places([reading for _, reading in curve], rates_hz):
                warn_of_two_places(curve[0][1].station)
                curve = [(number, reading) for number, own in runs.items() for reading in own]
            for number, reading in curve:
                yield self._placed(reading._asdict() | {"visit": number, "revision": self._revisions[number]})

    def _placed(self, row: dict[str, Any]) -> Row:
        visit = self.visits[row["visit"]]
        row |= {name: visit[name] for name in ("line", *POSITION_COLUMNS, "note")}
        return row | {"rejected": bool(visit["rejected"])}

    def _leave_out_false_heights(self, *, warns: bool) -> None:
        """The first releases stored any number."""
        for visit in self.visits.values():
            if not is_elevation(elevation_m := visit["elevation_m"] or 0.0):
                visit["elevation_m"] = None
                if warns:
                    logger.warning("the height %g m of station %s is left out", elevation_m, visit["station"])

    def _leave_out_false_positions(self, *, warns: bool) -> None:
        """A receiver without a fix gives 0, 0."""
        for visit in self.visits.values():
            if visit["latitude_deg"] == visit["longitude_deg"] == 0:
                visit |= dict.fromkeys((*POSITION_COLUMNS, "position_source"))
                if warns:
                    logger.warning(
                        "the position of station %s is only zeros, and is left out", visit["station"]
                    )

    def _lend_positions(self) -> None:
        """A repeat without a position of its own stands where its station does, also after a correction."""
        placed: dict[str, list[dict[str, Any]]] = {}
        others: list[dict[str, Any]] = []
        for _, visit in sorted(self.visits.items()):
            is_own = visit["latitude_deg"] is not None and visit["position_source"] != "repeat"
            (placed.setdefault(visit["station"], []) if is_own else others).append(visit)
        taken = {(each["latitude_deg"], each["longitude_deg"]) for own in placed.values() for each in own}
        for visit in others:
            place = visit["latitude_deg"], visit["longitude_deg"]
            own = placed.get(visit["station"], [])
            if any(place == (each["latitude_deg"], each["longitude_deg"]) for each in own):
                continue
            if own:
                # A reading is rejected far more often than its position, so a rejected visit lends too.
                lender = ([each for each in own if not each["rejected"]] or own)[-1]
                visit |= {name: lender[name] for name in POSITION_COLUMNS} | {"position_source": "repeat"}
            elif place in taken:  # it was renamed since
                visit |= dict.fromkeys((*POSITION_COLUMNS, "position_source"))


def rig_of(setup: Setup) -> object:
    """Equal for site files that calibrate alike."""
    return setup.site.channels, setup.corrections


def x_azimuth_deg(site: Site) -> float:
    """A tensor is turned to north; a single pair stays along its own sensors."""
    present = [name for name in HORIZONTAL_CHANNELS if name in site.channels]
    if len(present) in (0, len(HORIZONTAL_CHANNELS)):
        return 0.0
    return direction_deg(present[0], site.channels[present[0]].azimuth_deg) - direction_deg(present[0], None)


def _named(visits: Sequence[Visit]) -> str:
    names = [f"{each.number} to {each.station}" for each in visits[:_MAX_NAMED_VISITS]]
    more = f" and {len(visits) - len(names)} more" * (len(visits) > len(names))
    return f"visit{'s' * (len(visits) > 1)} {', '.join(names)}{more}"


def _setup_in(row: dict[str, Any]) -> Setup:
    return restore_site(site_files_in(row))


def _facing_one_way(rows: Iterator[Row]) -> Iterator[Row]:
    """A bearing is known only to 180 degrees, and a jump between stations would look like a conductor."""
    facing_deg: dict[object, float] = {}
    for row in rows:
        if isinstance(azimuth_deg := row["azimuth_deg"], float):
            if 90 < (azimuth_deg - facing_deg.get(row["frequency_hz"], azimuth_deg)) % 360 < 270:
                azimuth_deg = (azimuth_deg + 180) % 360
                row |= {name: -value for name in _SIGNED_VLF_EM if isinstance(value := row[name], float)}
                row["azimuth_deg"] = azimuth_deg
            if not spoiling(str(row["flags"])):
                facing_deg.setdefault(row["frequency_hz"], azimuth_deg)
        yield row
