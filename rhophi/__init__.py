"""A surface-impedance instrument for a field laptop."""

from rhophi.core.version import __version__

__all__ = ["__version__"]
