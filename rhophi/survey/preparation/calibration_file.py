"""Keeping the calibration file and the site file in step."""

import logging
import os
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import tomli_w

from rhophi.core.errors import RhophiError
from rhophi.core.site.corrections import CORRECTIONS_VERSION, CalibrationPart, Corrections
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.measured import device_of
from rhophi.formats.corrections import USUAL_NAME, parse_corrections, write_corrections
from rhophi.formats.new_files import refuse_to_replace
from rhophi.formats.site_file import load_site, path_beside, site_of_text
from rhophi.formats.text import read_text

logger = logging.getLogger(__name__)


class CalibrationFile:
    """For measuring one of its parts. A wrong file name is refused before any measuring."""

    def __init__(
        self,
        site_path: Path,
        out: Path | None,
        part: Literal["card", "crosstalk", "benchmark"],
        *,
        force: bool,
    ) -> None:
        self._site_path, self._part, self._force = site_path, part, force
        folder = site_path.parent
        self.setup = site_of_text(read_text(site_path, "site file"), str(site_path), folder, calibrated=False)
        named = self.setup.site.calibration
        self._named = path_beside(folder, named.file) if named else None
        self._out = out or self._named or folder / USUAL_NAME
        if self._out.resolve() == site_path.resolve():
            raise RhophiError(f"{self._out} is the site file itself; choose another name with --out")
        if part == "benchmark":
            # It is measured through the other parts, so it can join only the file that the site uses.
            if self._named is not None and self._named.exists():
                self.setup = load_site(site_path)
            self._earlier = self.setup.corrections
            is_its_own = self._is_named
        else:
            self._earlier = _readable(self._out if self._out.exists() else self._named)
            is_its_own = True
        earlier = self._earlier
        only_adds = is_its_own and earlier is not None and not (earlier.benchmark or getattr(earlier, part))
        refuse_to_replace([self._out], force or only_adds)

    @property
    def _is_named(self) -> bool:
        return self._named is not None and self._named.resolve() == self._out.resolve()

    def about(self, info: StreamInfo) -> dict[str, Any]:
        """The keys that every part has."""
        device = device_of(self.setup.site, info)
        return {"time": info.time_text(0), "sample_rate_hz": info.sample_rate_hz, "device": device}

    def write(self, new: CalibrationPart) -> None:
        """The card's gains and its crosstalk are both measured on raw samples, so each keeps the other."""
        parts: dict[str, Any] = {self._part: new}
        for name in {"card", "crosstalk"} - {self._part}:
            if (old := getattr(self._earlier, name, None)) is None:
                continue
            is_alike = old.sample_rate_hz == new.sample_rate_hz and old.device in (None, new.device)
            if is_alike or self._part == "benchmark":
                parts[name] = old
            else:
                refuse_to_replace([self._out], self._force)
                logger.warning("[%s] was measured at another rate or on another device, and is gone", name)
        if self._part != "benchmark" and self._earlier is not None and self._earlier.benchmark is not None:
            logger.warning("the benchmark was measured through the old calibration and is gone; repeat it")
        write_corrections(Corrections(version=CORRECTIONS_VERSION, **parts), self._out)

    def next_step(self) -> str:
        if self._is_named:
            return f"wrote {self._out}, which {self._site_path} uses"
        try:
            name = Path(os.path.relpath(self._out, self._site_path.parent)).as_posix()
        except ValueError:  # on another drive
            name = self._out.resolve().as_posix()
        section = tomli_w.dumps({"calibration": {"file": name}})
        return f"wrote {self._out}; it counts once the site file has these lines:\n\n{section}"


def _readable(path: Path | None) -> Corrections | None:
    with suppress(RhophiError):
        return parse_corrections(read_text(path, "calibration file"), str(path)) if path else None
    return None
