"""The two invariants of a transformed tipper, as maps or along a line."""

import numpy as np
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rhophi.core.errors import RhophiError
from rhophi.interpret.lateral.tipper_map import TipperMap
from rhophi.plots.common.figure import PHASE_LABEL, RHO_LABEL

_INVARIANTS = {"TE invariant": "", "determinant": "_det"}
_DOUBTS = {
    "unanchored": "the sides differ, and the anchor has no place (unanchored)",
    "edge_effect": "depends on ground that was not measured (edge_effect)",
}


def draw(figure: Figure, result: TipperMap) -> None:
    values = result.plausible_quantities()
    if np.isnan(values["rho_a"]).all():
        raise RhophiError("every cell is implausible, so there is nothing to draw; check the anchor")
    (_draw_line if result.data.is_profile else _draw_maps)(figure, result, values)
    remarks = ["implausible cells are left blank"] if result.is_implausible.any() else []
    if result.is_doubtful.any():
        remarks.append(f"hatched: {_DOUBTS[result.doubt_flag]}")
    title = f"From tippers at {result.data.frequency_hz:g} Hz, anchored by {result.anchor_text}"
    figure.suptitle("\n".join([title, *remarks]))


def _draw_line(figure: Figure, result: TipperMap, values: dict[str, np.ndarray]) -> None:
    figure.set_size_inches(9, 9)
    tipper, rho, phase = figure.subplots(3, sharex=True)
    distances_m, along = result.data.grid.east_m, result.data.tipper[1, 0]
    tipper.plot(distances_m, along.real, "-", color="black", label="real")
    tipper.plot(distances_m, along.imag, "-.", color="0.5", label="imaginary")
    for (name, suffix), style, colour in zip(
        _INVARIANTS.items(), ("-", "--"), ("#0072b2", "#d55e00"), strict=True
    ):
        rho.plot(distances_m, values[f"rho_a{suffix}"][0], style, color=colour, label=name)
        phase.plot(distances_m, values[f"phase{suffix}_deg"][0], style, color=colour)
    if result.anchor.cell is not None:
        rho.plot(
            distances_m[result.anchor.cell[1]], values["rho_a"][result.anchor.cell], "k*", label="anchor"
        )
    for axes in (rho, phase) if result.is_doubtful.any() else ():
        shaded = axes.fill_between(
            distances_m, 0, 1, result.is_doubtful[0], transform=axes.get_xaxis_transform()
        )
        shaded.set(facecolor="none", edgecolor="0.6", hatch="//", linewidth=0)
    tipper.set_ylabel("tipper along the line")
    rho.set(yscale="log", ylabel=RHO_LABEL)
    phase.set(xlabel="distance (m)", ylabel=PHASE_LABEL)
    tipper.legend()
    rho.legend()


def _draw_maps(figure: Figure, result: TipperMap, values: dict[str, np.ndarray]) -> None:
    data = result.data
    north, east = data.degrees or data.grid
    half_north, half_east = (north[1] - north[0]) / 2, (east[1] - east[0]) / 2
    extent = (east[0] - half_east, east[-1] + half_east, north[0] - half_north, north[-1] + half_north)
    aspect = data.steps_m[0] / half_north * half_east / data.steps_m[1]
    figure.set_size_inches(
        10, 1.5 + 7.5 * float(np.clip(np.ptp(data.grid.north_m) / np.ptp(data.grid.east_m), 0.3, 1.4))
    )
    rho_a, swing_deg = values["rho_a"], max(float(np.nanmax(np.abs(values["phase_deg"] - 45))), 1.0)
    scales = (
        ("rho_a{}", RHO_LABEL, "viridis", LogNorm(np.nanmin(rho_a) / 1.02, np.nanmax(rho_a) * 1.02)),
        ("phase{}_deg", PHASE_LABEL, "RdBu_r", Normalize(45 - swing_deg, 45 + swing_deg)),
    )
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    labels = ("longitude (°)", "latitude (°)") if data.degrees else ("easting (m)", "northing (m)")
    for row, (key, label, colours, norm) in zip(panels, scales, strict=True):
        for axes, (name, suffix) in zip(row, _INVARIANTS.items(), strict=True):
            image = axes.imshow(
                values[key.format(suffix)], colours, norm, aspect=aspect, origin="lower", extent=extent
            )
            if result.is_doubtful.any():
                hatched = axes.contourf(
                    east, north, result.is_doubtful, [0.5, 1.5], colors="none", hatches=["////"]
                )
                hatched.set(edgecolor="0.35", linewidth=0)
                axes.set(xlim=extent[:2], ylim=extent[2:])
            if result.anchor.cell is not None:
                axes.plot(east[result.anchor.cell[1]], north[result.anchor.cell[0]], "k*", mec="white", ms=11)
            axes.set(title=name, xlabel=labels[0], ylabel=labels[1], facecolor="0.8")
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.grid(False)
            axes.label_outer()
        figure.colorbar(image, ax=list(row), label=label)
