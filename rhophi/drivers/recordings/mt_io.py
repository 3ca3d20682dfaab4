"""What the readers share that leave the parsing to the mt-io package."""

import importlib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra


@contextmanager
def mt_io_reading(module: str, path: Path, what: str) -> Iterator[Any]:
    """One of its modules, kept off standard output. It raises all kinds of errors for a damaged file."""
    found = import_extra(f"mt_io.{module}", "loggers", f"reading {path}, a {what},")
    for package in ("mt_io", "mt_metadata", "mt_timeseries"):
        importlib.import_module("loguru").logger.disable(package)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield found
    except (RhophiError, OSError):
        raise
    except Exception as error:
        raise RhophiError(
            f"mt-io cannot read {path} as a {what} ({error}); copy it again from the logger"
        ) from error


def folder_name(path: Path) -> str:
    """The station's name, where the logger has none for it."""
    return path.resolve().parent.name
