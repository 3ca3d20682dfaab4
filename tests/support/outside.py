"""Data and programs that are not part of the project."""

import shutil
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
