"""The survey database's layout. A released migration is never edited or renamed: add another.

Each module mNN_... lists its functions in `MIGRATIONS`. They run in the order of the modules' numbers, and
a survey knows them by the functions' names.
"""

import importlib
import pkgutil

from sqlite_utils import Migrations

migrations = Migrations("survey")

for _module in sorted(each.name for each in pkgutil.iter_modules(__path__) if each.name[1:3].isdigit()):
    for _migration in importlib.import_module(f"{__name__}.{_module}").MIGRATIONS:
        migrations()(_migration)
