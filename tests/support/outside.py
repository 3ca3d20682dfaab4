"""Data and programs that are not part of the project."""

import shutil
import sys
from pathlib import Path

import pytest

SHARED_DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def shared_data(relative_path):
    path = SHARED_DATA / relative_path
    if not path.exists():
        pytest.skip(f"needs ../shared/data/{relative_path}")
    return path


def require_programs(*names):
    missing = [name for name in names if shutil.which(name) is None]
    if missing:
        pytest.skip(f"needs {', '.join(missing)}")


def require_posix(what):
    """What the marker `posix` does, for a helper to do for every test that uses it."""
    if sys.platform == "win32":
        pytest.skip(f"needs POSIX: {what}")
