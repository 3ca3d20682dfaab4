"""Measuring the dipoles' contact with a known capacitor."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.progress import Progress
from rhophi.core.reading import Row
from rhophi.dsp.calibration.benchmark import best_readings
from rhophi.dsp.calibration.contact import Contact, fit_contact
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.calibration import STATION_S, pair_reports
from rhophi.survey.preparation.excerpts import LONGEST_RECORDED_S, excerpt_of


def measure_contact(
    site_path: Path,
    recordings: tuple[Path | None, Path | None],
    capacitor_pf: float,
    seconds: float | None,
    on_progress: Progress,
    prompt: Callable[[str], object],
) -> Findings:
    """From recordings without and with the capacitor, or live. The contact is this station's, so the
    result is keys for the site file and no part of the calibration file."""
    if recordings.count(None) == 1:
        raise RhophiError("give one recording without the capacitor and one as --with-capacitor, or neither")
    given = load_site(site_path)
    channels = {name: each.without_contact() for name, each in given.site.channels.items()}
    setup = replace(given, site=given.site.model_copy(update={"channels": channels}))
    readings = []
    for is_loaded, path in enumerate(recordings):
        if is_loaded and path is None:
            prompt(f"Put {capacitor_pf:g} pF across each dipole's input, and move nothing else")
        length_s = seconds or (LONGEST_RECORDED_S if path else STATION_S)
        with excerpt_of(setup, site_path.parent, path, length_s) as excerpt:
            reports = pair_reports(setup, excerpt, on_progress)
        readings.append(
            {
                dipole: best_readings(reading for report in own for reading in report.readings)
                for dipole, own in reports.items()
            }
        )
    contacts, refusals = {}, []
    for dipole, plain in readings[0].items():
        input_ohm = given.site.channels[dipole].input_ohm
        try:
            contacts[dipole] = fit_contact(dipole, plain, readings[1][dipole], capacitor_pf, input_ohm)
        except RhophiError as error:
            refusals.append(str(error))
    if not contacts:
        raise RhophiError(refusals[0])
    keys = "\n".join(
        f"[channels.{dipole}]\ncontact_ohm = {each.contact_ohm:.5g}\n"
        f"capacitance_pf = {each.capacitance_pf:.4g}\n"
        for dipole, each in contacts.items()
    )
    note = f"take the capacitor off, and add these keys to the channels in {site_path}:\n\n{keys}"
    return Findings([_row(*each) for each in contacts.items()], [note], refusals)


def _row(dipole: str, contact: Contact) -> Row:
    return {
        "channel": dipole,
        "contact_ohm": float(f"{contact.contact_ohm:.5g}"),
        "contact_std_ohm": float(f"{contact.contact_std_ohm:.2g}"),
        "capacitance_pf": float(f"{contact.capacitance_pf:.4g}"),
        "capacitance_std_pf": float(f"{contact.capacitance_std_pf:.2g}"),
        "highest_hz": contact.highest_hz,
        "added_error_percent": float(f"{100 * contact.correction_std:.2g}"),
    }
