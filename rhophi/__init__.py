"""A surface-impedance instrument for a field laptop. Only the names in `__all__` are public."""

from rhophi.core.errors import RhophiError
from rhophi.core.version import __version__

TYPE_CHECKING = False  # even `typing` takes longer to import than all the rest
if TYPE_CHECKING:
    from rhophi.api import (
        export,
        invert,
        model,
        open_survey,
        plot,
        process_arrays,
        process_file,
        read_readings,
        subscribe,
    )

__all__ = [
    "RhophiError",
    "__version__",
    "export",
    "invert",
    "model",
    "open_survey",
    "plot",
    "process_arrays",
    "process_file",
    "read_readings",
    "subscribe",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'rhophi' has no attribute {name!r}")
    from rhophi import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
