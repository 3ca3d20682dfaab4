"""Libraries that only some formats need."""

import importlib
from pathlib import Path
from typing import Any

from rhophi.core.errors import RhophiError


def import_extra(module: str, extra: str, path: Path) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise RhophiError(
            f'reading {path} needs {module}; in the folder of rhophi\'s source, run: pip install ".[{extra}]"'
        ) from error
