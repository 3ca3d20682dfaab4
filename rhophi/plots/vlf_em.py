"""One VLF-EM line with its Fraser curve and Karous-Hjelt section."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from rhophi.core.flags import is_cautioned
from rhophi.interpret.lateral.vlf_em import EvenLine
from rhophi.plots.common.figure import CAUTION_RING, add_legend
from rhophi.plots.common.readings import require_one_profile, source_name


def draw(figure: Figure, lines: Sequence[EvenLine]) -> None:
    require_one_profile([line.source for line in lines])
    figure.set_size_inches(8, 9)
    line, levels = lines[0], list(lines[0].karous_hjelt())
    parts = {"in-phase": (np.real, "o", "#0072b2"), "quadrature": (np.imag, "s", "#d55e00")}
    if not line.measured.has_quadrature:
        del parts["quadrature"]
    read, filtered, *sections = figure.subplots(2 + len(parts) * bool(levels), sharex=True)
    handles, (positions, values) = {}, line.fraser()
    for name, (part, marker, colour) in parts.items():
        read.plot(line.positions, 100 * part(line.tipper), color=colour, linewidth=0.8)
        at, measured = line.measured.axis.positions, 100 * part(line.measured.tipper)
        (handles[name],) = read.plot(at, measured, marker, color=colour, markersize=3.5)
        if any(is_ringed := list(map(is_cautioned, line.measured.flags))):
            read.plot(at[is_ringed], measured[is_ringed], **CAUTION_RING)
        filtered.plot(
            positions, 100 * part(values), marker + "-", color=colour, markersize=3.5, linewidth=0.8
        )
    filtered.fill_between(positions, 0, np.maximum(100 * values.real, 0), color="#0072b2", alpha=0.15, lw=0)
    read.set(ylabel="Hz/H (%)", title="Readings, signed to rise over a conductor")
    filtered.set(ylabel="Fraser (%)", title="Fraser filter: in-phase peaks mark conductors")
    section = np.full((len(levels), len(line.positions)), complex(np.nan, np.nan))
    for level, (_, _, currents) in enumerate(levels, 1):
        section[level - 1, 3 * level : -3 * level] = 100 * currents
    half = line.spacing / 2
    extent = (line.positions[0] - half, line.positions[-1] + half, len(levels) * line.spacing + half, half)
    for axes, (name, (part, _, _)) in zip(sections, parts.items(), strict=False):
        limit = float(np.nan_to_num(np.abs(part(section))).max()) or 1.0
        image = axes.imshow(part(section), "RdBu_r", vmin=-limit, vmax=limit, aspect="auto", extent=extent)
        unit = "m" if line.measured.axis.in_metres else "station numbers"
        axes.set(ylabel=f"pseudo-depth ({unit})", title=f"Karous-Hjelt, {name}", facecolor="0.85")
        axes.grid(False)
        figure.colorbar(image, ax=axes, label="current density (%)")
    [filtered, *sections][-1].set_xlabel(line.measured.axis.label)
    add_legend(figure, handles, line.measured.flags)
    names = ("VLF-EM", line.source.line and f"line {line.source.line}", source_name(line.source))
    figure.suptitle(", ".join(filter(None, names)))
