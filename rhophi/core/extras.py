"""Heavy libraries that are installed only on request."""

import importlib
import sys
from typing import Any

from rhophi.core.errors import RhophiError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # A bare `pip` may belong to another environment.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise RhophiError(
            f'{purpose} needs {module.partition(".")[0]}; run: {python} -m pip install "rhophi[{extra}]"'
        ) from error
