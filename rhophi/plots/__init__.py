"""Each module here is a kind of plot. Its `draw(figure, ...)` fills an empty figure and writes no file."""

import importlib
import pkgutil
from collections.abc import Callable

from rhophi.core.errors import RhophiError


def drawing_of(kind: str) -> Callable[..., None]:
    kinds = [each.name for each in pkgutil.iter_modules(__path__) if not each.ispkg]
    if kind not in kinds:
        raise RhophiError(f"there is no plot {kind!r}; choose one of {', '.join(kinds)}")
    draw: Callable[..., None] = importlib.import_module(f"{__name__}.{kind}").draw
    return draw
