"""The form of every table of results. Released migrations call this, so it never changes."""

from sqlite_utils import Database


def create_results_table(db: Database, name: str, columns: dict[str, type]) -> None:
    """A table of every report's rows, with views that know each row's visit: of all, and of the last."""
    table = db.table(name)
    table.create(
        {"time": str, "station": str} | columns | {"report_id": int},
        foreign_keys=[("report_id", "reports", "id")],
    )
    table.create_index(["report_id"])
    marked = "case when rejected then trim('rejected ' || flags) else flags end as flags"
    cells = ", ".join(marked if each == "flags" else f'{name}."{each}"' for each in table.columns_dict)
    db.create_view(
        f"history_{name}",
        f"select {cells}, visit_id, {name}.rowid as row_id from {name} "
        "join reports on reports.id = report_id join visits on visits.id = visit_id",
    )
    db.create_view(
        f"final_{name}",
        f"select * from history_{name} where report_id in (select report_id from last_reports) "
        "order by visit_id, row_id",
    )
