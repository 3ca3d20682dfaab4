"""Which other site a run pairs with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.drivers.recordings.setups import SiteChoice
from rhophi.formats.site_file import SiteDraft

REMOTE_FOLDER = "remote"


@dataclass(frozen=True)
class Remote:
    """A running daemon's endpoint, or recordings."""

    endpoint: str | None = None
    paths: Sequence[Path] = ()
    choice: SiteChoice = field(
        default_factory=SiteChoice
    )  # its site file counts instead of the recordings' own


def choose_remote(
    given: str | None,
    site_path: Path | None = None,
    own: Sequence[Path] = (),
    calibrations: Sequence[Path] = (),
) -> Remote | None:
    """What --remote names; or else the samples that the `own` recordings' surveys received live."""
    if given is not None and "://" in given:
        if site_path is not None:
            raise RhophiError("a running daemon sends its own calibration; leave --remote-site out")
        return Remote(endpoint=given)
    paths = _kept_beside(own) if given is None else [Path(given)]
    if site_path is not None and not paths:
        raise RhophiError("--remote-site calibrates a remote recording; name that with --remote")
    choice = SiteChoice(SiteDraft.of_file(site_path) if site_path else None, calibrations)
    return Remote(paths=paths, choice=choice) if paths else None


def _kept_beside(paths: Sequence[Path]) -> list[Path]:
    surveys = [
        next((each.parent for each in (path, path.parent) if each.name == RAW_FOLDER), path)
        for path in map(Path.resolve, paths)
    ]
    folders = dict.fromkeys(each / REMOTE_FOLDER for each in surveys)
    return [folder for folder in folders if folder.is_dir() and any(folder.glob("*.wav"))]
