"""Models and what an inversion found. For the eye, each error stands beside its value."""

from typing import Any

from rhophi.cli.terminal.printing import print_rows
from rhophi.core.formatting import with_error
from rhophi.core.reading import Row


def print_results(rows: list[Row], output_format: str) -> None:
    print_rows(list(rows[0]), rows, output_format)


def ground_for_the_eye(rows: list[Any]) -> list[Row]:
    """Flags go last, and columns that hold nothing are left out."""
    errors = {name: std for name in rows[0] if (std := name.removesuffix("_deg") + "_std") in rows[0]}
    shown = [
        name
        for name in sorted(rows[0], key="flags".__eq__)
        if name not in errors.values()
        and (name in errors or any(row[name] not in (None, "") for row in rows))
    ]
    return [
        {name: with_error(row[name], row[errors[name]]) if name in errors else row[name] for name in shown}
        for row in rows
    ]


def cole_cole_for_the_eye(row: dict[str, Any]) -> Row:
    shown = {name: cell for name, cell in row.items() if not name.endswith("_std")}
    for name in shown:
        if (std := row.get(name.removesuffix("_s") + "_std")) is not None:
            shown[name] = with_error(row[name], std, " (assumed)")
    return shown | {"rms": row["rms"] and round(row["rms"], 2)}
