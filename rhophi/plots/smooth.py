"""A smooth inversion: one station's fit and model, or many stations side by side."""

from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.earth.inversion.data import Data
from rhophi.earth.inversion.response import rho_a_and_phase_deg
from rhophi.earth.inversion.smooth import LEAST_FREQUENCIES, POOR_MISFIT, SmoothModel, niblett_bostick
from rhophi.earth.lines import line_axis
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.soundings import smooth_models
from rhophi.plots.common.figure import FREQUENCY_LABEL, PHASE_LABEL, RHO_LABEL, add_legend, draw_values
from rhophi.plots.section import StationColumn, add_colour_bar, colour_scale, draw_columns


class _SmoothFit(NamedTuple):
    reading: Observation
    data: Data
    model: SmoothModel
    flags: list[str]  # of each of the data


def draw(figure: Figure, inputs: InversionInput) -> None:
    fits = [
        _SmoothFit(own[0], data, model, _flags_of(data, own))
        for own, data, model in smooth_models(inputs, one_line=True)
        if model
    ]
    if not fits:
        raise RhophiError(
            f"no station has {LEAST_FREQUENCIES} sound frequencies; for one, use `rhophi plot section`"
        )
    figure.set_size_inches(10, 6.5)
    if len({each.reading.station for each in fits}) == 1:
        _draw_station(figure, fits)
    else:
        _draw_line(figure, fits)


def _flags_of(data: Data, readings: list[Observation]) -> list[str]:
    flags = {each.frequency_hz: each.flags for each in readings if each.is_trusted}
    return [flags.get(each, "") for each in data.frequency_hz.tolist()]


def _draw_station(figure: Figure, fits: list[_SmoothFit]) -> None:
    panels = figure.subplot_mosaic("rm;pm")
    handles = {}
    for series, (reading, data, model, flags) in enumerate(fits):
        read, fitted = rho_a_and_phase_deg(data.response), rho_a_and_phase_deg(model.response)
        stds = (2 * read[0] * data.stds.real, np.degrees(data.stds.imag))
        for name, values, errors, curve in zip("rp", read, stds, fitted, strict=True):
            points = (data.frequency_hz.tolist(), values.tolist(), errors.tolist())
            handle = draw_values(panels[name], *points, flags, series, joined=False)
            panels[name].plot(data.frequency_hz, curve, color=handle.get_color())
        handles[f"{reading.element}, misfit {model.misfit:.2f}"] = handle
        depths_m, rho = niblett_bostick(data)
        edges_m = [model.tops_m[1] / 1.5, *model.tops_m[1:], model.tops_m[-1] * 1.5]
        panels["m"].stairs(
            model.rho, edges_m, orientation="horizontal", baseline=None, color=handle.get_color()
        )
        panels["m"].plot(rho, depths_m, "+", color=handle.get_color(), markersize=4)
    panels["p"].sharex(panels["r"])
    panels["r"].set(xscale="log", yscale="log", ylabel=RHO_LABEL)
    panels["r"].invert_xaxis()
    panels["p"].set(xlabel=FREQUENCY_LABEL, ylabel=PHASE_LABEL, ylim=(0, 90))
    panels["m"].set(xscale="log", yscale="log", xlabel="resistivity (Ω·m)", ylabel="depth (m)")
    panels["m"].invert_yaxis()
    figure.suptitle(f"station {fits[0].reading.station}")
    handles["Niblett-Bostick"] = Line2D([], [], color="0.3", marker="+", linewidth=0)
    add_legend(figure, handles, (text for each in fits for text in each.flags))


def _draw_line(figure: Figure, fits: list[_SmoothFit]) -> None:
    axis = line_axis([each.reading for each in fits])
    elements = sorted({each.reading.element for each in fits})
    colours = colour_scale([rho for each in fits for rho in each.model.rho.tolist()])
    panels = figure.subplots(len(elements), sharex=True, squeeze=False)[:, 0]
    for axes, element in zip(panels, elements, strict=True):
        # Without the half-space, so that a column ends where its data do.
        columns = [
            StationColumn(
                position, model.tops_m.tolist(), model.rho[:-1].tolist(), model.misfit > POOR_MISFIT
            )
            for position, (reading, _, model, _) in zip(axis.positions.tolist(), fits, strict=True)
            if reading.element == element
        ]
        bottom_m = float(np.median([each.tops_m[-1] for each in columns]))
        draw_columns(axes, columns, axis.positions, bottom_m, colours)
        axes.set(ylabel="depth (m)", title=f"{element}; hatched where the misfit is over {POOR_MISFIT:g}")
    panels[-1].set_xlabel(axis.label)
    add_colour_bar(figure, colours, list(panels))
