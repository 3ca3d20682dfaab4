"""The tables `link` and `telluric` in the terminal's live view."""

from collections.abc import Sequence
from typing import Any

from rich.text import Text

from rhophi.core.formatting import with_error
from rhophi.formats.text_tables import plain_table


def link_line(link: dict[str, Any]) -> str:
    facts = [f"Remote {link['base']}: {link['paired_s']:.0f} s paired"]
    if link["drift_ppm"] is not None:
        facts.append(f"drift {link['drift_ppm']:+.1f} ppm")
    if link["phase_holds_to_hz"] is not None:
        facts.append(f"phase holds to {link['phase_holds_to_hz']:.3g} Hz")
    return "   ".join(facts)


def transfer_lines(rows: Sequence[dict[str, Any]], room: int) -> list[Text]:
    """As many bands of W, or without it of T, as fit in so many lines."""
    direct = [row for row in rows if row["method"] == "direct" and row["magnitude"] is not None]
    if shown := [row for row in direct if row["element"] in ("wxy", "wyx")]:
        title, heading = "W: E here over H at the base. It is not this site's Z.", "ρw Ω·m"
        sizes = [with_error(row["rho_w"], row["rho_w_std"]) for row in shown]
    else:
        shown = [row for row in direct if row["element"] in ("txx", "tyy")]
        title, heading = "T: E here over E at the base.", "magnitude"
        sizes = [with_error(row["magnitude"], row["std"]) for row in shown]
    bands = list(dict.fromkeys(row["label"] for row in shown))
    kept = bands[:: 1 + (len(bands) - 1) // max(1, (room - 2) // 2)] if bands else []
    cells = [
        {"band": row["label"], "": row["element"], heading: size}
        | {"phase °": with_error(row["phase_deg"], row["phase_std"]), "flags": row["flags"]}
        for row, size in zip(shown, sizes, strict=True)
        if row["label"] in kept
    ]
    return [Text(title), *plain_table(list(cells[0]), cells).split()] if cells else []
