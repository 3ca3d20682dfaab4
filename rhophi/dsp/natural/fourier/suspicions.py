"""What the Fourier bands show of a changing rig and of man-made sources, as each band's flags and doubts."""

from collections.abc import Sequence

import numpy as np

from rhophi.core.flags import Flag, flags_where
from rhophi.dsp.common.bands import Band
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.curve import BandEstimate
from rhophi.dsp.natural.near_source import near_source_doubts
from rhophi.dsp.natural.repair.lines import FineSpectrum
from rhophi.dsp.natural.repair.repairer import Repairer
from rhophi.dsp.natural.verdict import Suspicion

_HARMLESS = 0.02  # of the row; a value is wrong from 2.5 %
_HOPELESS = 0.4
_COMPANION_SIGMAS = 3.0


def suspicions(
    estimates: Sequence[BandEstimate], repairers: Sequence[Repairer], roles: Roles
) -> dict[Band, list[Suspicion]]:
    """For each output."""
    event_count = sum(each.outlier_count for each in repairers)
    near_doubts, signs = near_source_doubts(
        estimates, [each.input_power[0] for each in estimates], roles, event_count
    )
    found: dict[Band, list[Suspicion]] = {}
    for estimate, near_doubt in zip(estimates, near_doubts.tolist(), strict=True):
        spectrum, found[estimate.band] = repairers[estimate.band.level].spectrum, []
        for output, row in enumerate(roles.outputs):
            has_lines = _line_share(spectrum, estimate.band, row, roles) > _HARMLESS
            flags = flags_where(
                unstable=estimate.has_changed[output] or estimate.change[output] > _HOPELESS,
                interference=(signs > 0 and near_doubt > _HOPELESS)
                or (has_lines and row not in roles.electric),
            )
            doubts = {Flag.NEAR_SOURCE: near_doubt, Flag.PARTS_DIFFER: float(estimate.change[output])}
            doubts = {flag: doubt for flag, doubt in doubts.items() if doubt > _HARMLESS}
            found[estimate.band].append(Suspicion(flags, doubts, has_lines))
    return found


def _line_share(spectrum: FineSpectrum, band: Band, row: int, roles: Roles) -> float:
    """Of the cross-power of this output and H: the geometric mean of the lines' shares in the two."""
    lines = spectrum.lines([row, *roles.inputs])
    if lines.any() and row in roles.electric:  # a line that one field lacks is only noise
        for rows in filter(None, ([row], roles.inputs, roles.remotes)):
            lines = lines & spectrum.lines(rows, _COMPANION_SIGMAS)
    if not lines.any():
        return 0.0
    weights = band.weights(np.maximum(spectrum.frequency_hz, spectrum.frequency_hz[1]))
    in_lines = np.maximum((spectrum.excess - 1) @ (weights * lines), 0)
    shares = in_lines / np.maximum(in_lines + weights.sum(), 1e-300)
    return float(np.sqrt(shares[row] * shares[roles.inputs].max()))
