"""The survey database's layout. A released migration is never edited or renamed: add another."""

from sqlite_utils import Database, Migrations

migrations = Migrations("survey")


def _create_results_table(db: Database, name: str, columns: dict[str, type]) -> None:
    """A table of every report's rows, and a view of those in each visit's last reports."""
    table = db.table(name)
    table.create(
        {"time": str, "station": str} | columns | {"report_id": int},
        foreign_keys=[("report_id", "reports", "id")],
    )
    table.create_index(["report_id"])
    db.create_view(
        f"final_{name}",
        f"select {name}.*, last_reports.visit_id from last_reports join {name} using (report_id) "
        f"order by visit_id, {name}.rowid",
    )


@migrations()
def create_survey(db: Database) -> None:
    db.table("runs").create(
        {
            "id": int,
            "uuid": str,
            "start_time": str,
            "source": str,
            "sample_rate_hz": float,
            "software_version": str,
            "site_file": str,
            "site_attachments": str,
        },
        pk="id",
    )
    db.table("visits").create(
        {
            "id": int,
            "run_id": int,
            "station": str,
            "start_time": str,
            "end_time": str,
            "latitude_deg": float,
            "longitude_deg": float,
            "elevation_m": float,
        },
        pk="id",
        foreign_keys=[("run_id", "runs", "id")],
    )
    db.table("reports").create(
        {"id": int, "visit_id": int, "estimator": str, "seq": int, "time": str, "final": bool},
        pk="id",
        foreign_keys=[("visit_id", "visits", "id")],
    )
    db.table("last_reports").create(
        {"visit_id": int, "estimator": str, "report_id": int}, pk=("visit_id", "estimator")
    )
    values: tuple[str, ...] = ("re", "im", "std", "rho_a", "rho_a_std", "phase_deg", "phase_std", "coherence")
    _create_results_table(
        db,
        "readings",
        {"frequency_hz": float, "label": str, "method": str, "element": str}
        | dict.fromkeys(values, float)
        | {"flags": str},
    )
    values = (
        "offset_hz",
        "clock_error_ppm",
        "baud",
        "snr_db",
        "bearing_deg",
        "bearing_std",
        "gate_open_percent",
    )
    _create_results_table(
        db,
        "carriers",
        {"frequency_hz": float, "label": str, "modulation": str, "locked": bool}
        | dict.fromkeys(values, float),
    )
    db.table("gaps").create({"time": str, "station": str, "length_s": float, "visit_id": int})
    db.table("status").create(
        {
            "time": str,
            "station": str,
            "state": str,
            "problems": str,
            "clock_error_ppm": float,
            "gap_count": int,
            "gap_s": float,
            "unprocessed_s": float,
            "unrecorded_s": float,
            "disk_left_s": float,
            "peak_levels": str,
            "run_id": int,
        }
    )
