"""An undulating interface under the readings that it was fitted to."""

import numpy as np
from matplotlib.figure import Figure

from rhophi.core.errors import RhophiError
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.lateral.interface import InterfaceRequest, fitted_lines
from rhophi.plots.common.figure import add_legend
from rhophi.plots.common.readings import PHASE, RHO, require_one_profile, source_name, without_rejected


def draw(figure: Figure, inputs: InversionInput, request: InterfaceRequest) -> None:
    readings = inputs.filtered(without_rejected(inputs.unfiltered()))
    require_one_profile(readings)
    line = fitted_lines(readings, request)[0]
    if line.fit is None:
        raise RhophiError(f"no interface was found ({line.flags[0]}); try fewer terms")
    interface, response = line.fit.interface, line.fit.response
    figure.set_size_inches(8, 8)
    *panels, ground = figure.subplots(3, sharex=True)
    modelled = np.exp(2 * response.real), np.degrees(response.imag)
    for axes, quantity, values in zip(panels, (RHO, PHASE), modelled, strict=True):
        handles = {"read": quantity.draw(axes, list(line.distances_m), line.readings, joined=False)}
        (handles["modelled"],) = axes.plot(line.fitted_m, values, color="black", linewidth=1)
        axes.set_ylabel(quantity.label)
    panels[0].set_yscale("log")
    distances_m = np.linspace(line.distances_m.min(), line.distances_m.max(), 600)
    depths_m, stds_m = line.depths_m(distances_m)
    bottom_m = 1.4 * depths_m.max()
    ground.fill_between(distances_m, 0, depths_m, color="#f0dcb4", label=f"{interface.rho1:.4g} Ω·m, assumed")
    ground.fill_between(distances_m, depths_m, bottom_m, color="#b9cfe0", label=f"{interface.rho2:.0f} Ω·m")
    ground.fill_between(
        distances_m, depths_m - stds_m, depths_m + stds_m, color="0.3", alpha=0.3, label="± 1 σ"
    )
    ground.plot(distances_m, depths_m, color="black", linewidth=1)
    ground.set(ylim=(bottom_m, 0), xlabel="distance (m)", ylabel="depth (m)")
    ground.legend(loc="lower center", ncols=3, frameon=True)
    add_legend(figure, handles, (each.flags for each in line.readings))
    doubts = "".join(f", {flag}" for flag in line.flags)
    figure.suptitle(f"Interface from {source_name(line.readings[0])}: misfit {line.fit.misfit:.2f}{doubts}")
