"""Finding a coil's or a receiver's calibration file by its serial number."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.core.response import Response
from rhophi.core.site.channels import Channel
from rhophi.drivers.recordings.folders import files_below
from rhophi.formats.response import channel_response, read_response_text

_SUFFIXES = (".scal", ".rxcal", ".json", ".txt", ".xml", ".csv", ".rsp", ".cal", ".clc")
# These state their serial numbers inside, whatever they are called.
_SELF_NAMING = re.compile(r"(\.xml|\.cal|(scal|rxcal)(\.json)?)$", re.IGNORECASE)
_CALIBRATION_FOLDER = re.compile(r"cal(s?\b|_|ib|data|files)|coil|sensor", re.IGNORECASE)
_METRONIX_MODEL = re.compile(r"MFS[-_ ]?(\d\d)", re.IGNORECASE)
_LEVELS_UP = 4  # from a Phoenix channel's file to the card


@dataclass(frozen=True)
class CalibrationFile:
    path: Path
    text: str
    table: str | None = None  # where it holds several
    rivals: tuple[Path, ...] = ()  # other calibrations of the same unit, just as near


class CalibrationFiles:
    """Those in the `named` places come first, then those among the recordings, then those beside them."""

    def __init__(self, recordings: Sequence[Path], named: Sequence[Path] = ()) -> None:
        for path in named:
            if not path.exists():
                raise RhophiError(f"there is no {path}; give --calibrations the folder of the coils' files")
        self._recordings, self._named = recordings, named
        self._text_of = cache(read_response_text)

    def coil(self, serial: int, model: str, chopper: bool | None) -> CalibrationFile:
        """Raises RhophiError with the reason, if there is none."""

        def table_in(path: Path, text: str) -> str | None:
            models = {
                found[1] for each in (model, f"{path.name} {text}") if (found := _METRONIX_MODEL.search(each))
            }
            if len(models) > 1 and path.suffix.lower() != ".xml":  # each model counts its coils from 1
                raise RhophiError(f"{path} is for another model than {model}")
            keys = Channel(response=path.name, chopper=chopper)
            try:
                response = _parsed(text, keys)
            except RhophiError:
                if not _SELF_NAMING.search(path.name) or "scal" in path.name.lower():
                    raise
                keys = keys.model_copy(update={"response_table": str(serial)})
                response = _parsed(text, keys)
            is_named = _names(path, serial) and (response.unit == "mV/nT" or _is_bare(path))
            if response.unit == "ratio" or (response.coil_serial or (is_named and serial)) != serial:
                raise RhophiError(f"{path} is not that coil's")
            return keys.response_table

        return self._find(serial, table_in)

    def own(self, path: Path, chopper: bool | None) -> CalibrationFile:
        """One that belongs to the recording, if it can be read."""
        _parsed(self._text_of(path), Channel(response=path.name, chopper=chopper))
        return CalibrationFile(path, self._text_of(path))

    def receiver(self, serial: int, table: str) -> CalibrationFile:
        def table_in(path: Path, text: str) -> str:
            if not re.search(rf'"inst_serial"\s*:\s*"?0*{serial}\b', text):
                raise RhophiError(f"{path} is not that receiver's")
            _parsed(text, Channel(receiver_response=path.name, receiver_table=table))
            return table

        return self._find(serial, table_in)

    def _find(self, serial: int, table_in: Callable[[Path, str], str | None]) -> CalibrationFile:
        """Of several, the last by name, since makers put the date after the serial number."""
        reason = "no file of that number was found"
        for paths in self._tiers:
            named = [path for path in paths if _names(path, serial)]
            others = [path for path in paths if _SELF_NAMING.search(path.name) and path not in named]
            found: list[CalibrationFile] = []
            for path in [*sorted(named, key=lambda each: each.name, reverse=True), *others]:
                if found and path not in named:
                    break
                try:
                    text = self._text_of(path)
                    if path in named or str(serial) in text:
                        found.append(CalibrationFile(path, text, table_in(path, text)))
                except RhophiError as error:
                    reason = str(error).partition(";")[0] if path in named else reason
            if found:
                first = found[0]
                rivals = [each.path for each in found if _stem(each.path) != _stem(first.path)]
                return replace(first, rivals=tuple(rivals))
        raise RhophiError(reason)

    @cached_property
    def _tiers(self) -> list[list[Path]]:
        tiers = [
            [each for path in paths for each in _files_of(path)] for paths in (self._named, self._recordings)
        ]
        lines = [Path(os.path.abspath(path)).parents for path in self._recordings]  # noqa: PTH100
        for level in range(_LEVELS_UP):
            folders = dict.fromkeys(line[level] for line in lines if level < len(line))
            tiers.append([each for folder in folders for each in _files_beside(folder)])
        return [[path for path in tier if path.suffix.lower() in _SUFFIXES] for tier in tiers]


def _files_of(path: Path) -> Iterator[Path]:
    return files_below(path) if path.is_dir() else iter([path])


def _files_beside(folder: Path) -> Iterator[Path]:
    """Only folders that are named for it are entered, since this one may be a whole disk."""
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            if not path.name.startswith(".") and (path.is_file() or _CALIBRATION_FOLDER.match(path.name)):
                yield from filter(Path.is_file, _files_of(path))


def _stem(path: Path) -> str:
    """The same for a file and its export."""
    return path.name.partition(".")[0]


def _numbers(path: Path) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]+", _METRONIX_MODEL.sub(" ", path.stem))]


def _names(path: Path, serial: int) -> bool:
    return serial in _numbers(path)


def _is_bare(path: Path) -> bool:
    """A table that states neither a coil nor a unit counts only if its name holds no other number."""
    return len(_numbers(path)) == 1


def _parsed(text: str, keys: Channel) -> Response:
    response = channel_response(lambda _: text, "hx", keys)
    assert response is not None  # the keys name a file
    return response
