"""`rhophi plot interface`: what `invert --interface` finds, over the readings that it explains."""

from rhophi.cli.options import FigureOption, ForceOption, ground, inputs, lateral


def interface(
    files: inputs.FilesArgument,
    out: FigureOption,
    terms: lateral.TermsOption = 1,
    rho1: ground.Rho1Option = None,
    wavelength: lateral.WavelengthOption = None,
    mode: lateral.ModeOption = None,
    station_unit: lateral.StationUnitOption = None,
    rho_error: ground.RhoErrorOption = None,
    phase_error: ground.PhaseErrorOption = None,
    frequency: inputs.FrequencyOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    force: ForceOption = False,
) -> None:
    """An undulating interface fitted to one line."""
    from rhophi.interpret.inversion_input import prepared
    from rhophi.interpret.lateral.interface import InterfaceRequest, fitted_lines
    from rhophi.plots import choosing, figure_file
    from rhophi.plots.interface import draw_interface

    observations = inputs.load_observations(
        files, frequency, columns, line=line, element=element, method=method
    )
    readings = prepared(observations, rho_error, phase_error)
    choosing.require_one_line(readings)
    choosing.require_few_frequencies(readings, 1)
    choosing.require_few([each.method for each in readings], 1, "methods", "--method")
    with figure_file(out, force, (8, 8)) as figure:
        request = InterfaceRequest(1 if terms is None else terms, rho1, wavelength, mode, station_unit)
        draw_interface(figure, fitted_lines(readings, request)[0])
