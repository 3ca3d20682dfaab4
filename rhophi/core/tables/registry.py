"""Every declared table."""

import importlib
import pkgutil
from functools import cache

from rhophi.core import tables
from rhophi.core.tables.declaration import TABLE_OF, ResultTable


@cache
def declared_tables() -> dict[str, ResultTable]:
    """By name."""
    for module in pkgutil.iter_modules(tables.__path__, f"{tables.__name__}."):
        importlib.import_module(module.name)
    return {table.name: table for table in sorted(TABLE_OF.values(), key=lambda table: table.name)}
