"""Spectra of V/I: the normalised complex plane (O'Connor 1990, fig. 4.2), amplitude and phase."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.typing import LineStyleType

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.site.wires import Array
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.source import ReadingSource
from rhophi.interpret.wires.fits import fitted
from rhophi.interpret.wires.spectra import Measured, load_spectra
from rhophi.plots.common.figure import FREQUENCY_LABEL, add_legend, draw_values

_MAX_SPECTRA = 7
_LABEL_SPACING = 0.16  # of the curve's extent


def draw(
    figure: Figure, source: ReadingSource, array: Array | None, lag_positive: bool = False, fit: bool = False
) -> None:
    spectra = load_spectra(source, array, lag_positive)
    if len(spectra) > _MAX_SPECTRA:
        raise RhophiError(f"{len(spectra)} spectra are too many for one plot; choose one with --station")
    figure.set_size_inches(11, 6)
    axes = figure.subplot_mosaic([["plane", "amplitude"], ["plane", "phase"]], width_ratios=(1.2, 1))
    handles = {}
    for series, measured in enumerate(spectra):
        name = measured.station
        if [each.station for each in spectra].count(name) > 1:
            name += f", visit {measured.visit}" if measured.visit else f" ({series + 1})"
        handle, flags = _draw_spectrum(axes, measured, series, fit)
        handles[f"{name} ({flags})" if flags else name] = handle
    if fit:
        handles["fit"] = Line2D([], [], color="grey")
        handles["its polarization alone"] = Line2D([], [], color="grey", linestyle="--")

    plane = axes["plane"]
    plane.set(
        xlabel="real part", ylabel="imaginary part (a lag is upwards)", aspect="equal", adjustable="datalim"
    )
    plane.set_title("V/I over its real part at the lowest frequency")
    plane.margins(0.15)
    axes["amplitude"].set(xscale="log", ylabel="|apparent resistivity| (Ω·m)")
    axes["phase"].set(xscale="log", xlabel=FREQUENCY_LABEL, ylabel="phase (mrad; a lag is upwards)")
    for each in (plane, axes["phase"]):
        each.invert_yaxis()
    add_legend(figure, handles, (point.flags for each in spectra for point in each.points))


def _draw_spectrum(
    axes: dict[str, Axes], measured: Measured, series: int, with_fit: bool
) -> tuple[Line2D, str]:
    points, factor_m = measured.points, measured.geometric_factor_m
    if factor_m is None and not points[0].is_resistivity:
        raise RhophiError(
            f"{measured.station} has no geometric factor; give a table's layout with --dipole-dipole or "
            "--current and --potential, and a survey's in [wires]"
        )
    frequency_hz, trusted = np.array([each.frequency_hz for each in points]), [p.is_trusted for p in points]
    rho = np.array([each.value * (1.0 if each.is_resistivity else factor_m or 1.0) for each in points])
    stds = np.array([(each.amplitude_std, each.phase_std_rad) for each in points], dtype=float).T
    flags = [each.flags for each in points]
    unit = rho[int(np.argmax(trusted))].real
    for name, x, y, std in (
        ("plane", rho.real / unit, rho.imag / unit, np.abs(rho / unit) * stds[1]),
        ("amplitude", frequency_hz, np.abs(rho), np.abs(rho) * stds[0]),
        ("phase", frequency_hz, 1000 * np.angle(rho), 1000 * stds[1]),
    ):
        values = x.tolist(), y.tolist(), std.tolist()
        handle = draw_values(axes[name], *values, flags, series, joined=False, x_is_measured=name == "plane")
    if not series:
        named = np.array(trusted) | (not any(trusted))
        _label_frequencies(axes["plane"], frequency_hz[named], rho[named] / unit)

    def draw_curve(at_hz: Floats, values: Complexes, style: LineStyleType, width: float) -> None:
        curve = partial(Line2D, color=handle.get_color(), linestyle=style, linewidth=width, zorder=1.5)
        axes["plane"].add_line(curve(values.real / unit, values.imag / unit))
        axes["amplitude"].add_line(curve(at_hz, np.abs(values)))
        axes["phase"].add_line(curve(at_hz, 1000 * np.angle(values)))

    if not with_fit:
        draw_curve(frequency_hz[trusted], rho[trusted], "-", 0.6)
        return handle, ""
    result = fitted(measured, InversionInput(ReadingSource()))
    if result.fit and result.spectrum and factor_m:
        draw_curve(result.spectrum.frequency_hz, factor_m * result.fit.predicted_ohm, "-", 1.2)
        draw_curve(result.spectrum.frequency_hz, factor_m * result.fit.galvanic_ohm, "--", 1.2)
    return handle, result.flags


def _label_frequencies(plane: Axes, frequency_hz: Floats, values: Complexes) -> None:
    extent = math.hypot(np.ptp(values.real), np.ptp(values.imag))
    labelled: list[complex] = []
    for at_hz, value in zip(frequency_hz.tolist(), values.tolist(), strict=True):
        if all(abs(value - each) > _LABEL_SPACING * extent for each in labelled):
            labelled.append(value)
            text = f"{float(f'{at_hz:.3g}'):g} Hz"
            leader = {"arrowstyle": "-", "color": "0.6", "linewidth": 0.6}
            place = value.real, value.imag
            plane.annotate(text, place, (10, 22), textcoords="offset points", size="small", arrowprops=leader)
