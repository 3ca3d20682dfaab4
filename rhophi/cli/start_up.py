"""Getting to the first reading sooner."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def quick_imports() -> Iterator[None]:
    """Modules are never garbage, and sqlite-utils imports pandas, if an extra brought it, for nothing."""
    modules: dict[str, Any] = sys.modules
    hides_pandas = modules.setdefault("pandas", None) is None  # None makes its import fail
    gc.disable()
    try:
        yield
    finally:
        if hides_pandas:
            del modules["pandas"]
        gc.freeze()
        gc.enable()
