"""Fresh results as files: an EDI for each station, or one table for all."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures, NoIsolation
from rhophi.core.flags import Flag, spoiling
from rhophi.core.report import rows_of
from rhophi.core.tables.readings import READING_FIELDS, Reading
from rhophi.drivers.recordings.setups import Opened
from rhophi.formats.file_names import distinct_names, file_stem
from rhophi.formats.new_files import new_file, refuse_existing
from rhophi.formats.rows import write_rows
from rhophi.survey.batch import Processed

_FORMATS = ("edi", "csv", "json")
_OTHER_ENDINGS = ("xlsx", "kml", "geojson", "xyz", "h5", "png", "pdf", "txt")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class EdiChoice:
    station: str | None = None
    methods: Sequence[str] = ()
    keep: Sequence[Flag] = ()

    def of_station(self, opened: Opened) -> Opened:
        """Loggers' other stations need not be processed."""
        own = [each for each in opened if each[0].facts and each[0].name == self.station]
        return own or opened

    def text(self, processed: Processed) -> str:
        from rhophi.survey.export.edi import edi_of_results  # it imports SQLite, which is slow

        readings = [reading for report in processed.reports for reading in report.readings]
        readings = [each for each in readings if self.station in (None, each.station)] or readings
        chosen = readings if self.methods else _with_reference_preferred(readings)
        is_mixed = {each.method for each in chosen} == {"fourier", "fourier-rr"} and not self.methods
        methods = ("fourier", "fourier-rr") if is_mixed else self.methods
        return edi_of_results(chosen, processed.sites, self.station, methods, self.keep)

    def paths(self, out: Path, stations: Sequence[str]) -> dict[str, Path]:
        """Several stations' files have their names added: site.edi becomes site-NAME.edi."""
        if self.station or len(set(stations)) == 1:
            return {self.station or stations[0]: out}
        stems = distinct_names(stations, file_stem)
        return {each: out.with_stem(f"{out.stem}-{stems[each]}") for each in stations}

    def write(self, processed: Processed, out: Path, force: bool, failures: Failures) -> None:
        paths = self.paths(out, list(processed.sites))
        refuse_existing(paths.values(), force)
        for station, path in paths.items():
            try:
                text = EdiChoice(station, self.methods, self.keep).text(processed)
                with new_file(path, force) as draft:
                    draft.write_text(text, encoding="ascii")
            except RhophiError as error:
                (failures if len(paths) > 1 else NoIsolation()).add(f"writing {path}", error)
            else:
                logger.info("wrote %s", path)


def file_format(out: Path | None) -> str | None:
    """None for a survey. A folder stays one, whatever its name ends in."""
    if out is None or out.is_dir():
        return None
    ending = out.suffix.lower().removeprefix(".")
    if ending in _OTHER_ENDINGS:
        raise RhophiError(
            f"{out} would be a survey folder; end its name with .edi, .csv or .json, "
            "or store into a survey and use rhophi export or rhophi plot on that"
        )
    return ending if ending in _FORMATS else None


def refuse_taken(out: Path, opened: Opened, edi: EdiChoice, force: bool) -> None:
    """Before hours of processing."""
    stations = [each.name for each, _ in opened]
    refuse_existing(
        edi.paths(out, stations).values() if file_format(out) == "edi" and stations else [out], force
    )


def write_results(
    processed: Processed, out: Path, table: str, edi: EdiChoice, force: bool, failures: Failures
) -> None:
    if (form := file_format(out)) == "edi":
        edi.write(processed, out, force, failures)
        return
    rows = rows_of(processed.reports, table)
    columns = READING_FIELDS if table == "readings" else list(rows[0] if rows else [])
    with new_file(out, force) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write_rows(columns, rows, str(form), file)
    logger.info("wrote %s", out)


def _with_reference_preferred(readings: Sequence[Reading]) -> list[Reading]:
    """A band takes the remote reference's estimate, unless only the local one gives an impedance."""
    bands: dict[tuple[str, float], dict[str, int]] = {}
    for each in readings:
        if each.method in ("fourier", "fourier-rr"):
            counts = bands.setdefault((each.station, each.frequency_hz), {})
            is_usable = each.element.startswith("z") and not spoiling(each.flags)
            counts[each.method] = counts.get(each.method, 0) + is_usable
    chosen = {
        band: max(counts, key=lambda method: (counts[method] > 0, method == "fourier-rr"))
        for band, counts in bands.items()
    }
    return [
        each
        for each in readings
        if not each.method.startswith("fourier")
        or chosen.get((each.station, each.frequency_hz)) == each.method
    ]
