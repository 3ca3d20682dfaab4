"""The second place, for what a survey's own disk cannot take.

A rescue folder is laid out like a survey. It is named after a run, so a survey finds its own wherever it has
been moved, and never takes those of an earlier survey of the same name.
"""

import os
import tempfile
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path

from rhophi.drivers.recordings.segments import RAW_FOLDER
from rhophi.formats.durable import sync_folder

PLACE_VARIABLE = "RHOPHI_RESCUE"
_PREFIX = "rhophi-rescue-"
_MEMORY = Path("/dev/shm")  # Linux's last resort, when the only disk is full


def lasting_rescue_folder(run: str) -> Path:
    """The one for raw samples, which are too large for a temporary place. It is not made here."""
    return _lasting_place() / f"{_PREFIX}{run}"


def possible_rescue_folders(run: str) -> list[Path]:
    """The best first."""
    return [place / f"{_PREFIX}{run}" for place in _places()]


def is_lasting(rescue: Path) -> bool:
    """The others may be emptied when the computer starts."""
    return rescue.parent == _lasting_place()


def make_rescue_folder(rescue: Path) -> None:
    """With its raw folder. The place must be there: it may be a card that has been taken out."""
    if not (rescue / RAW_FOLDER).is_dir():
        for folder in (rescue, rescue / RAW_FOLDER):
            folder.mkdir(exist_ok=True)
            sync_folder(folder.parent)


def rescue_folders_of(runs: Callable[[], Container[str]]) -> list[Path]:
    """Those that exist. Mostly there is none at all, and `runs` is not called."""
    found: list[Path] = []
    for place in _places():
        with suppress(OSError):
            found += sorted(place.glob(f"{_PREFIX}*"))
    own = runs() if found else ()
    return [each for each in found if each.name.removeprefix(_PREFIX) in own]


def _lasting_place() -> Path:
    return Path(os.path.expanduser(os.environ.get(PLACE_VARIABLE) or "~")).absolute()  # noqa: PTH111


def _places() -> list[Path]:
    places = [_lasting_place()]
    with suppress(OSError):  # Python finds no temporary folder if none takes a file
        places.append(Path(tempfile.gettempdir()))
    return list(dict.fromkeys(places + [_MEMORY] * _MEMORY.is_dir()))
