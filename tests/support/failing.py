"""Making a part of the real command raise."""

from tests.support.command import starting_with

_PATCH = """
import importlib, itertools
module, _, path = {target!r}.partition(":")
*owners, name = path.split(".")
owner = importlib.import_module(module)
for each in owners:
    owner = getattr(owner, each)
sound, calls = getattr(owner, name), itertools.count(1)

def failing(*arguments, **keywords):
    call = next(calls)
    if {when}:
        raise {error}
    return sound(*arguments, **keywords)

setattr(owner, name, failing)
"""


def failing(folder, target, when="True", error="ZeroDivisionError('planted')"):
    """An environment in which `module:Class.method` raises. `when` may use `call` and `arguments`."""
    return starting_with(folder, "import sqlite3\n" + _PATCH.format(target=target, when=when, error=error))
