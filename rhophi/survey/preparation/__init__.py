"""Short looks at a rig and at what is on the air, which need no daemon and store no readings."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

from rhophi.core.reading import Row

Progress: TypeAlias = Callable[[int, int | None], object]  # samples just done, and of how many in all


class Findings(NamedTuple):
    rows: list[Row]
    notes: Sequence[str] = ()
    faults: Sequence[str] = ()
    columns: Sequence[str] = ()  # where there may be no rows to tell
