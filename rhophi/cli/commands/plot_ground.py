"""The commands of `rhophi plot` that draw an inversion."""

from rhophi.cli.options import FigureOption, ForceOption, ground, inputs


def section(
    files: inputs.FilesArgument,
    out: FigureOption,
    rho1: ground.Rho1Option = None,
    contrast: ground.ContrastOption = None,
    fix: ground.FixOption = None,
    bounds: ground.BoundsOption = None,
    thaw: ground.ThawOption = None,
    branch: ground.BranchOption = ground.BranchName.SHALLOW,
    low_pass: ground.LowPassOption = None,
    assumed_error: ground.AssumedErrorOption = None,
    rho_error: ground.RhoErrorOption = None,
    phase_error: ground.PhaseErrorOption = None,
    frequency: inputs.FrequencyOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    force: ForceOption = False,
) -> None:
    """The layers under each line, from one frequency."""
    from rhophi.interpret.inversion_input import filtered, prepared
    from rhophi.plots.layered_section import Choices, draw_sections

    choices = Choices(
        ground.parse_assumption(rho1, contrast, fix, None, bounds, assumed_error),
        ground.parse_layer(thaw, "--thaw") if thaw else None,
        (branch or ground.BranchName.SHALLOW).value,
    )
    observations = inputs.load_observations(
        files, frequency, columns, line=line, element=element, method=method
    )
    raw = prepared(observations, rho_error, phase_error)
    draw_sections(out, force, raw, filtered(raw, low_pass) if low_pass else raw, choices)


def smooth(
    files: inputs.FilesArgument,
    out: FigureOption,
    rho_error: ground.RhoErrorOption = None,
    phase_error: ground.PhaseErrorOption = None,
    band: ground.BandOption = None,
    columns: inputs.ColumnsOption = None,
    line: inputs.LineOption = None,
    station: inputs.StationOption = None,
    element: inputs.ElementOption = None,
    method: inputs.MethodOption = None,
    force: ForceOption = False,
) -> None:
    """The smooth earth under a sounding, or under a line of them."""
    from rhophi.interpret.inversion_input import prepared
    from rhophi.interpret.soundings import PHASE_FLOOR_DEG, RHO_FLOOR_PERCENT
    from rhophi.plots.smooth_earth import draw_smooth

    observations = inputs.load_observations(
        files, None, columns, line=line, station=station, element=element, method=method
    )
    readings = prepared(
        observations, rho_error or RHO_FLOOR_PERCENT, phase_error or PHASE_FLOOR_DEG, band=band
    )
    draw_smooth(out, force, readings)
