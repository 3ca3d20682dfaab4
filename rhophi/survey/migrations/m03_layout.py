"""Each visit's own layout, and a flag on results that were made with another."""

from sqlite_utils import Database

_IF_OUTDATED = {"flags": "trim('old_layout ' || own.flags)"}
_VERDICT_IF_OUTDATED = {
    "level": "'bad'",
    "headline": "'Layout changed'",
    "advice": "'Reprocess the survey, or run rhophi rebuild.'",
    "good": "''",
}


def add_layout(db: Database) -> None:
    for column in ("layout", "results_layout"):
        db.execute(f"alter table visits add column {column} text not null default ''")
    for view in [each for each in db.views if each.name.startswith("history_")]:
        if "flags" not in (columns := view.columns_dict):
            continue
        changed = _IF_OUTDATED | (_VERDICT_IF_OUTDATED if view.name == "history_verdict" else {})
        cells = ", ".join(
            f'case when layout != results_layout and not rejected then {changed[name]} else own."{name}" end '
            f'as "{name}"'
            if name in changed
            else f'own."{name}"'
            for name in columns
        )
        earlier = view.schema[view.schema.index("select") :]
        db.create_view(
            view.name,
            f"select {cells} from ({earlier}) as own join visits on visits.id = visit_id",
            replace=True,
        )


MIGRATIONS = [add_layout]
