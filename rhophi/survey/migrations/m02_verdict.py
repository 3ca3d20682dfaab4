"""Each station's verdict."""

from sqlite_utils import Database

from rhophi.survey.migrations.results_table import create_results_table

_IF_REJECTED = {
    "level": "'bad'",
    "headline": "'Rejected'",
    "advice": "'Repeat the station, or press Accept to take the mark off.'",
    "good": "''",
    "flags": "trim('rejected ' || flags)",
}


def add_verdict(db: Database) -> None:
    create_results_table(
        db,
        "verdict",
        dict.fromkeys(("level", "headline", "advice", "good", "awaited", "wrong", "remarks"), str)
        | {"wait_s": float, "longest_period_s": float, "heard": int, "listed": int}
        | {"meets_target": bool, "flags": str},
    )
    # A flag alone would leave a rejected visit's verdict saying Good.
    cells = ", ".join(
        f'case when rejected then {_IF_REJECTED[name]} else verdict."{name}" end as "{name}"'
        if name in _IF_REJECTED
        else f'verdict."{name}"'
        for name in db.table("verdict").columns_dict
    )
    db.create_view(
        "history_verdict",
        f"select {cells}, visit_id, verdict.rowid as row_id from verdict "
        "join reports on reports.id = report_id join visits on visits.id = visit_id",
        replace=True,
    )


MIGRATIONS = [add_verdict]
