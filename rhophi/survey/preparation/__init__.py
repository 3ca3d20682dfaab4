"""Short looks at a rig and at what is on the air, which need no daemon and store no readings."""

from collections.abc import Sequence
from typing import NamedTuple

from rhophi.core.reading import Row


class Findings(NamedTuple):
    rows: list[Row]
    notes: Sequence[str] = ()
    faults: Sequence[str] = ()
    columns: Sequence[str] = ()  # where there may be no rows to tell
