"""Something wrong that the operator can put right on the station."""

from typing import Literal, NamedTuple, TypeAlias

ProblemKind: TypeAlias = Literal[
    "dead",
    "clipped",
    "flat_topped",
    "reversed",
    "swapped",
    "miswired",
    "false_rate",
    "nothing_on_the_air",
    "calibration",
]


class Problem(NamedTuple):
    kind: ProblemKind
    channels: tuple[str, ...]  # those that may be to blame
    text: str  # with no changing number in it, since views log each change
    is_certain: bool = True  # false if unusual ground would look the same
    doubt: float = 0.0  # if it is not certain: the share of |Z| by which readings would be wrong
