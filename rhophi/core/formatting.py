"""A value beside its error, for the eye. The page's twin is daemon/web/static/format.js."""

import math
from collections.abc import Iterable

NOT_MEASURED = "-"
_MOST_DECIMALS = 8
_MOST_NAMED = 6


def significant(value: float, digits: int) -> str:
    """Rounded, but 12000 and not 1.2e+04."""
    return f"{float(f'{value:.{digits}g}'):zg}"


def with_error(value: float | None, std: float | None, if_exact: str = "") -> str:
    """As many decimals as the error's first digit deserves, or its first two if it starts with 1 or 2.

    A value whose error is unknown keeps two digits. One whose error is 0 was given, not measured, and
    `if_exact` follows it.
    """
    if value is None:
        return NOT_MEASURED
    if std is None:
        return f"{significant(value, 2)} ± ?"
    if std == 0:
        return significant(value, 6) + if_exact
    decimals = min(max(-math.floor(math.log10(std / 3)), 0), _MOST_DECIMALS)
    return f"{value:z.{decimals}f} ± {std:.{decimals}f}"


def some_of(names: Iterable[object]) -> str:
    """For a message: each once, and of many only the first."""
    distinct = list(dict.fromkeys(map(str, names)))
    more = len(distinct) - _MOST_NAMED
    return ", ".join(distinct[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
