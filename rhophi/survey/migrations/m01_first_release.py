"""The survey as release 0.1.0 left it."""

from sqlite_utils import Database

from rhophi.survey.migrations.results_table import create_results_table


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
            "line": str,
            "start_time": str,
            "end_time": str,
            "clock_offset_s": float,
            "latitude_deg": float,
            "longitude_deg": float,
            "elevation_m": float,
            "position_source": str,
            "rejected": bool,
            "note": str,
        },
        pk="id",
        defaults={"rejected": 0, "note": ""},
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
    create_results_table(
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
    create_results_table(
        db,
        "carriers",
        {"frequency_hz": float, "label": str, "modulation": str, "locked": bool}
        | dict.fromkeys(values, float),
    )
    create_results_table(
        db,
        "repeats",
        {"frequency_hz": float, "label": str, "method": str, "element": str, "earlier_visit": int}
        | {"rho_a_change_percent": float, "phase_change_deg": float, "sigmas": float, "agrees": bool},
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


def add_spectra_and_receiver(db: Database) -> None:
    create_results_table(
        db,
        "spectra",
        {"frequency_hz": float, "channel": str, "unit": str}
        | {"fourier_psd": float, "mem_psd": float, "flags": str},
    )
    create_results_table(
        db,
        "receiver",
        {"frequency_hz": float, "label": str, "method": str}
        | {"integrations": int, "gate_open_s": float, "gate_open_percent": float},
    )


def add_bands(db: Database) -> None:
    shares = ("coherence_ex", "coherence_ey", "coherence_hz", "rho_bias_limit")
    create_results_table(
        db,
        "bands",
        {"frequency_hz": float, "label": str, "method": str, "windows": int}
        | dict.fromkeys(("rejected_share", "independent_count", *shares), float)
        | {"repaired_events": int, "faulty_samples": int, "mains_hz": float, "line_share": float},
    )


def add_vlf_em_and_revisions(db: Database) -> None:
    create_results_table(
        db,
        "vlf_em",
        {"frequency_hz": float, "label": str, "method": str, "azimuth_deg": float}
        | dict.fromkeys(("in_phase_percent", "in_phase_std", "quadrature_percent", "quadrature_std"), float)
        | dict.fromkeys(("tilt_deg", "tilt_std", "ellipticity_percent", "ellipticity_std"), float)
        | {"flags": str},
    )
    db.table("revisions").create(
        {"id": int, "time": str, "software_version": str, "site_file": str, "site_attachments": str}, pk="id"
    )
    db.execute("alter table reports add column revision integer not null default 0")


def add_models(db: Database) -> None:
    create_results_table(
        db,
        "models",
        {"frequency_hz": float, "label": str, "method": str, "element": str, "solution": int}
        | dict.fromkeys(("rho1", "h1", "rho2", "rho1_std", "h1_std", "rho2_std"), float)
        | {"flags": str},
    )


def add_controlled_sources(db: Database) -> None:
    identity: dict[str, type] = {"frequency_hz": float, "label": str, "source": int}
    create_results_table(
        db,
        "schedule",
        identity | dict.fromkeys(("start_s", "end_s", "clock_error_ppm", "snr_db"), float) | {"flags": str},
    )
    create_results_table(
        db,
        "polarization",
        identity
        | dict.fromkeys(("e_azimuth_deg", "e_ellipticity", "h_azimuth_deg", "h_ellipticity"), float)
        | {"eh_angle_deg": float, "eh_angle_std": float, "orthogonal": bool, "orthogonal_p": float}
        | dict.fromkeys(("rho_major", "rho_major_std", "galvanic_re", "galvanic_im"), float)
        | dict.fromkeys(("galvanic_re_std", "galvanic_im_std"), float)
        | {"galvanic_real": bool, "galvanic_constant": bool, "flags": str},
    )
    create_results_table(
        db,
        "half_space",
        identity
        | {"element": str, "wire": int, "distance_m": float, "skin_depths": float, "zone": str}
        | dict.fromkeys(("rho_a", "rho_half_space", "rho_half_space_std"), float)
        | {"flags": str},
    )


def add_telluric_and_link(db: Database) -> None:
    create_results_table(
        db,
        "telluric",
        {"base": str, "frequency_hz": float, "label": str, "method": str, "element": str}
        | dict.fromkeys(("re", "im", "std", "magnitude", "rho_w", "rho_w_std"), float)
        | dict.fromkeys(("phase_deg", "phase_std", "timing_deg", "coherence"), float)
        | {"flags": str},
    )
    create_results_table(
        db,
        "link",
        {"base": str, "paired_s": float, "unpaired_s": float, "locked": bool}
        | {"drift_ppm": float, "offset_s": float, "offset_error_s": float, "basis": str}
        | {"signal_offset_s": float, "stamps_agree": bool, "phase_holds_to_hz": float},
    )


def add_mutual_impedance(db: Database) -> None:
    create_results_table(
        db,
        "mutual_impedance",
        {"frequency_hz": float, "label": str}
        | dict.fromkeys(("mutual_re_ohm", "mutual_im_ohm", "mutual_std_ohm", "current_a", "coherence"), float)
        | dict.fromkeys(("geometric_factor_m", "rho_re", "rho_im", "rho_abs", "rho_abs_std"), float)
        | dict.fromkeys(("phase_mrad", "phase_std_mrad", "reference_hz", "pfe_percent", "pfe_std"), float)
        | dict.fromkeys(("normalised_re", "normalised_im", "normalised_std"), float)
        | {"flags": str},
    )


MIGRATIONS = (
    create_survey,
    add_spectra_and_receiver,
    add_bands,
    add_vlf_em_and_revisions,
    add_models,
    add_controlled_sources,
    add_telluric_and_link,
    add_mutual_impedance,
)
