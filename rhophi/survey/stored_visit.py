"""Corrections that reach every row of a visit."""

from sqlite_utils import Database

from rhophi.core.site import Setup
from rhophi.core.station_names import line_of
from rhophi.core.stream import Visit
from rhophi.formats.site_file import restore_site
from rhophi.survey.database import result_tables, site_files_in

_OF_ITS_REPORTS = "report_id in (select id from reports where visit_id = :visit)"


def stored_setup(db: Database, number: int) -> Setup:
    """The site file behind the visit's latest results, without its layout."""
    ((revision,),) = db.execute("select max(revision) from reports where visit_id = ?", [number])
    row = (
        db.table("revisions").get(revision)
        if revision
        else db.table("runs").get(db.table("visits").get(number)["run_id"])
    )
    return restore_site(site_files_in(row))


def rename_visit(db: Database, visit: Visit) -> None:
    """To the name that `visit` has. Where the site file places stations by name, its results are outdated."""
    ((before,),) = db.execute("select station from visits where id = ?", [visit.number])
    if before == visit.station:
        return
    facts = {"visit": visit.number, "station": visit.station, "line": line_of(visit.station)}
    db.execute("update visits set station = :station, line = :line where id = :visit", facts)
    db.execute("update gaps set station = :station where visit_id = :visit", facts)
    for table in result_tables(db):
        db.execute(f'update "{table}" set station = :station where {_OF_ITS_REPORTS}', facts)
    setup = stored_setup(db, visit.number)
    if setup.at_station(before).site != setup.at_station(visit.station).site:
        db.execute("update visits set results_layout = 'of another name' where id = :visit", facts)


def reopen_visit(db: Database, visit: Visit) -> None:
    """It is unfinished again. Its reprocessings go, or they would hide results from more samples."""
    facts = {"visit": visit.number}
    for table in (*result_tables(db), "last_reports"):
        revised = "select id from reports where visit_id = :visit and revision > 0"
        db.execute(f'delete from "{table}" where report_id in ({revised})', facts)
    db.execute("delete from reports where visit_id = :visit and revision > 0", facts)
    db.execute("update reports set final = 0 where visit_id = :visit", facts)


def shift_times(db: Database, visit: Visit, by_s: float, resumed_at: str | None) -> None:
    """All of them, or only those after the moment at which the visit was cut short."""
    facts = {"visit": visit.number, "after": resumed_at or "", "by_s": round(by_s, 3)}
    db.execute(
        "update visits set clock_offset_s = :offset_s where id = :visit and start_time > :after",
        facts | {"offset_s": visit.clock_offset_s},
    )
    db.execute(
        "update gaps set length_s = length_s + :by_s "
        "where visit_id = :visit and time = :after and length_s + :by_s > 0",
        facts,
    )
    for table, column, is_own in (
        *((table, "time", _OF_ITS_REPORTS) for table in result_tables(db)),
        *((table, "time", "visit_id = :visit") for table in ("reports", "gaps")),
        *(("visits", column, "id = :visit") for column in ("start_time", "end_time")),
    ):
        shifted = f"strftime('%Y-%m-%dT%H:%M:%fZ', {column}, printf('%.3f seconds', :by_s))"
        db.execute(f'update "{table}" set {column} = {shifted} where {is_own} and {column} > :after', facts)
