"""A 2-D earth under what it would read."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from rhophi.core.arrays import Floats
from rhophi.core.cross_section import CrossSection
from rhophi.core.errors import RhophiError
from rhophi.earth.section.mesh import layer_tops_m, resistivity_at
from rhophi.interpret.lateral.responses import ModelledSection
from rhophi.plots.common.figure import PHASE_LABEL, RHO_LABEL, add_legend

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000")
_PARTS: tuple[LineStyleType, ...] = ("-", "-.")


def draw(figure: Figure, result: ModelledSection) -> None:
    section, base_m, rows = result
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    frequencies_hz = np.unique(columns["frequency_hz"])
    if len(frequencies_hz) > len(_COLOURS) or not np.ptp(columns["distance_m"]):
        raise RhophiError(f"a picture needs several --stations and at most {len(_COLOURS)} of --frequency")
    figure.set_size_inches(8, 10)
    rho, phase, tipper, ground = figure.subplots(4, sharex=True)
    modes: dict[str, tuple[str, LineStyleType]] = {"xy": ("TE", "-"), "yx": ("TM", "--")}
    if base_m is not None:
        modes["tmt"] = (f"TE, T-MT with the base at {base_m:g} m", ":")
    handles = {}
    for frequency_hz, colour in zip(frequencies_hz, _COLOURS, strict=False):
        order = [
            at for at in np.argsort(columns["distance_m"]) if columns["frequency_hz"][at] == frequency_hz
        ]
        at_m = columns["distance_m"][order]
        handles[f"{frequency_hz:g} Hz"] = Line2D([], [], color=colour, linewidth=5)
        for suffix, (_, style) in modes.items():
            folded_deg = (columns[f"phase_{suffix}_deg"][order] + 45) % 180 - 45
            rho.plot(at_m, columns[f"rho_a_{suffix}"][order], linestyle=style, color=colour)
            phase.plot(at_m, folded_deg, linestyle=style, color=colour)
        tipper.plot(at_m, columns["ty_re"][order], "-", at_m, columns["ty_im"][order], "-.", color=colour)
    rho.set(yscale="log", ylabel=RHO_LABEL)
    phase.set_ylabel(PHASE_LABEL)
    tipper.set_ylabel("tipper Hz/Hy")
    tipper.legend([Line2D([], [], color="0.3", linestyle=each) for each in _PARTS], ["real", "imaginary"])
    handles |= {name: Line2D([], [], color="0.3", linestyle=style) for name, style in modes.values()}
    _draw_ground(figure, ground, section, columns["distance_m"])
    add_legend(figure, handles)


def _draw_ground(figure: Figure, axes: Axes, section: CrossSection, stations_m: Floats) -> None:
    corners_m = [depth_m for body in section.bodies for _, depth_m in body.outline_m]
    boundaries_m = [*corners_m, *layer_tops_m(section)]
    bottom_m = 1.4 * max(filter(math.isfinite, boundaries_m)) or float(np.ptp(stations_m)) / 4
    first_m, last_m = float(stations_m.min()), float(stations_m.max())
    rho_ohm_m = resistivity_at(section, np.linspace(first_m, last_m, 1200), np.linspace(0, bottom_m, 400))
    norm, extent = LogNorm(rho_ohm_m.min() / 1.5, rho_ohm_m.max() * 1.5), (first_m, last_m, bottom_m, 0)
    image = axes.imshow(rho_ohm_m.T, "viridis", norm, aspect="auto", interpolation="nearest", extent=extent)
    axes.set(xlabel="distance (m)", ylabel="depth (m)")
    axes.grid(False)
    figure.colorbar(image, ax=axes, label="resistivity (Ω·m)")
