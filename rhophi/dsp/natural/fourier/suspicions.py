"""What the Fourier bands show of a changing rig and of man-made sources, as each band's flags and doubts."""

from collections.abc import Iterable, Sequence

import numpy as np

from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import Measurement
from rhophi.dsp.common.bands import Band
from rhophi.dsp.common.mains import MainsDetector
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.curve import BandEstimate
from rhophi.dsp.natural.fourier.level import FourierLevel
from rhophi.dsp.natural.gain_watch import GainWatch
from rhophi.dsp.natural.near_source import is_one_source, most_moved, near_source_doubts
from rhophi.dsp.natural.repair.lines import FineSpectrum
from rhophi.dsp.natural.repair.repairer import Repairer
from rhophi.dsp.natural.verdict import Suspicion

HARMLESS = 0.02  # of the row; a value is wrong from 2.5 %
_HOPELESS = 0.4
_COMPANION_SIGMAS = 3.0
# Saturation by hum lowers the mean gain by 1.4 times its rms change, and a contact that is bad for up to two
# thirds of the time by no more.
_BIAS_PER_CHANGE = 1.5


def suspicions(
    estimates: Sequence[BandEstimate], repairers: Sequence[Repairer], gains: GainWatch
) -> dict[Band, list[Suspicion]]:
    """For each output."""
    roles, event_count = gains.roles, sum(each.outlier_count for each in repairers)
    has_steps = is_one_source(np.sum([each.jump_products for each in repairers], axis=0), roles)
    near_doubts, signs = near_source_doubts(estimates, roles, event_count)
    with_time, with_level = gains.changes()
    if any(each.disturbed_share.any() for each in estimates):  # then it was a source that came and went
        with_time, with_level = 0 * with_time, 0 * with_level
    has_any_line = [bool(each.spectrum.lines(roles.used).any()) for each in repairers]
    found: dict[Band, list[Suspicion]] = {}
    for estimate, shown in zip(estimates, near_doubts.tolist(), strict=True):
        spectrum, found[estimate.band] = repairers[estimate.band.level].spectrum, []
        for output, row in enumerate(roles.outputs):
            near_doubt = max(shown, most_moved(estimate, output, roles) if has_steps else 0.0)
            quick = with_time[output]
            if estimate.is_mostly_used(output):  # then a change of gain has left its square as misfit
                quick = min(quick, np.sqrt(1 - estimate.coherence[output]))
            change = max(estimate.change[output], _BIAS_PER_CHANGE * max(quick, with_level[output]))
            has_lines = has_any_line[estimate.band.level]
            has_lines = has_lines and _line_share(spectrum, estimate.band, row, roles) > HARMLESS
            flags = flags_where(
                unstable=estimate.has_changed[output] or change > _HOPELESS,
                interference=(near_doubt > _HOPELESS and (signs or has_steps))
                or (has_lines and row not in roles.electric),
            )
            doubts = {Flag.NEAR_SOURCE: near_doubt, Flag.PARTS_DIFFER: float(change)}
            doubts = {flag: doubt for flag, doubt in doubts.items() if doubt > HARMLESS}
            found[estimate.band].append(Suspicion(flags, doubts, has_lines))
    return found


def mains_detectors(levels: Iterable[FourierLevel]) -> list[MainsDetector]:
    return [group.spectra.mains for level in levels for group in level.groups if group.spectra.mains]


def with_rate_cautions(measurements: list[Measurement], levels: Iterable[FourierLevel]) -> list[Measurement]:
    """The hum is a second clock."""
    detuning = max((each.detuning for each in mains_detectors(levels)), default=0.0)
    return [each.cautioned(Flag.SUSPECT_RATE, detuning) if detuning else each for each in measurements]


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
