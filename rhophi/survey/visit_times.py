"""Correcting the times that are stored for a visit."""

from sqlite_utils import Database

from rhophi.core.stream import Visit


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
    results = [view.removeprefix("history_") for view in db.view_names() if view.startswith("history_")]
    of_its_reports = "report_id in (select id from reports where visit_id = :visit)"
    for table, column, is_own in (
        *((table, "time", of_its_reports) for table in results),
        *((table, "time", "visit_id = :visit") for table in ("reports", "gaps")),
        *(("visits", column, "id = :visit") for column in ("start_time", "end_time")),
    ):
        shifted = f"strftime('%Y-%m-%dT%H:%M:%fZ', {column}, printf('%.3f seconds', :by_s))"
        db.execute(f'update "{table}" set {column} = {shifted} where {is_own} and {column} > :after', facts)
