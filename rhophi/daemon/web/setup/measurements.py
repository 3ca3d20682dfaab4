"""The page's measurements, made by the functions behind `calibrate`, `scan` and `check`."""

import itertools
import tempfile
from pathlib import Path

from rhophi.core.catalogue import TRANSMITTERS
from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.reading import Row
from rhophi.core.site.carriers import Carrier
from rhophi.daemon.web.setup.capture import Task
from rhophi.formats.corrections import USUAL_NAME
from rhophi.formats.site_editing import Keys
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.calibration import calibrate_site, measure_crosstalk
from rhophi.survey.preparation.rig_check import check_rig
from rhophi.survey.preparation.scan import scan_air
from rhophi.survey.preparation.site_form.edited_site import EditedSite


class Measurements:
    def __init__(self, site: EditedSite) -> None:
        self._site = site
        self.doubted_calibration: str | None = None  # the text of one that came with a warning

    def card(self, seconds: float | None, task: Task) -> Findings:
        """Its gains and delays or, by the task's name, its crosstalk."""
        self.doubted_calibration = None
        arguments = self._site.path, None, seconds, task.advance
        with tempfile.TemporaryDirectory(prefix="rhophi-") as folder:
            out = Path(folder) / USUAL_NAME
            if task.name == "crosstalk":
                found = measure_crosstalk(*arguments, task.ask, out=out, force=True)
            else:
                found = calibrate_site(*arguments, out=out, force=True)
            text = out.read_text("utf-8")
        # That an earlier file lies unused beside the site file says nothing against this one.
        task.warnings[:] = [each for each in task.warnings if not each.startswith(USUAL_NAME)]
        if task.warnings:
            self.doubted_calibration = text
        else:
            self.use_calibration(text)
        return Findings(found.rows)

    def use_calibration(self, text: str) -> None:
        """Under a new name, since the earlier file may be the better one, or be another site file's too."""
        names = itertools.chain([USUAL_NAME], (f"calibration-{n}.toml" for n in itertools.count(2)))
        name = next(each for each in names if not (self._site.folder / each).exists())
        self._site.add_files({name: text})
        self._site.change(lambda keys: keys | {"calibration": {"file": name}})
        self.doubted_calibration = None

    def scan(self, place: Position | None, seconds: float | None, task: Task) -> Findings:
        found = scan_air(self._site.path, seconds, task.advance, place=place)
        return Findings(found.rows, [each for each in found.notes if "--position" not in each])

    def check(self, seconds: float | None, task: Task) -> Findings:
        return check_rig(self._site.path, None, seconds, task.advance)


def with_carriers(keys: Keys, frequencies_hz: list[float], heard: list[Row]) -> Keys:
    """Each is one that the file lists already, and keeps its keys, or else one that the scan has heard."""
    listed = {Carrier.model_validate(each).frequency_hz: each for each in keys.get("carriers", ())}
    known = {row["frequency_hz"]: _carrier_keys(row) for row in heard} | listed
    if not known.keys() >= set(frequencies_hz):
        raise RhophiError("that transmitter has not been heard; scan again")
    carriers = [known[hz] for hz in dict.fromkeys([*listed, *frequencies_hz]) if hz in frequencies_hz]
    return {key: value for key, value in (keys | {"carriers": carriers}).items() if value != []}


def _carrier_keys(row: Row) -> Keys:
    is_named = any(each.call_sign == row["label"] for each in TRANSMITTERS)
    keys: Keys = {"call_sign": row["label"]} if is_named else {}
    keys["frequency_hz"] = row["frequency_hz"]
    if row["modulation"] != "unknown":
        keys |= {key: row[key] for key in ("modulation", "baud") if row[key] is not None}
    return {
        key: int(value) if isinstance(value, float) and value.is_integer() else value
        for key, value in keys.items()
    }
