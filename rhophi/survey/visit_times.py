"""Correcting the times that are stored for a visit."""

from functools import partial

from sqlite_utils import Database

from rhophi.core.stream import Visit, shifted_time


def shift_times(db: Database, visit: Visit, by_s: float, resumed_at: str | None) -> None:
    """All of them, or only those after the moment at which the visit was cut short."""
    db.conn.create_function("shifted", 1, partial(shifted_time, by_s=by_s))
    facts = {"visit": visit.number, "after": resumed_at or "", "by_s": by_s, "offset_s": visit.clock_offset_s}
    own_reports = "report_id in (select id from reports where visit_id = :visit)"
    for view in db.view_names():
        if view.startswith("history_"):
            table = view.removeprefix("history_")
            db.execute(
                f'update "{table}" set time = shifted(time) where {own_reports} and time > :after', facts
            )
    for statement in (
        "update reports set time = shifted(time) where visit_id = :visit and time > :after",
        "update gaps set length_s = length_s + :by_s where visit_id = :visit and time = :after "
        "and length_s + :by_s > 0",
        "update gaps set time = shifted(time) where visit_id = :visit and time > :after",
        "update visits set end_time = shifted(end_time) where id = :visit and end_time > :after",
        "update visits set start_time = shifted(start_time), clock_offset_s = :offset_s "
        "where id = :visit and start_time > :after",
    ):
        db.execute(statement, facts)
