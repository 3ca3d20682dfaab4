"""A carrier that is lost in the noise on E or on H, but follows the other, where it is strong."""

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.amplitudes import Amplitudes
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, jackknife_std, significance

_LEAST_SIGMAS = 6.0  # the question is asked at every report
# In raw amplitude. Cards leak -100 to -60 dB, and poor ones or long cables -40 dB.
_USUAL_CROSSTALK, _WORST_CROSSTALK = 10 ** (-45 / 20), 10 ** (-20 / 20)
_CROSSTALK_PHASE_RAD = np.radians(4)  # from a multiple of 90 degrees, as through a resistor or a capacitor


def with_faint_channels(
    shows: Booleans, amplitudes: Amplitudes, frequency_hz: Floats, calibration: Calibration
) -> Booleans:
    """`shows` is carriers x channels. The amplitudes need no change: they lean on the stronger channel."""
    names = calibration.local_names
    electric, magnetic = (np.array([name[0] == kind and name != "hz" for name in names]) for kind in "eh")
    if not electric.any():
        return shows
    on_e, on_h = np.array([shows[:, kind].any(axis=1) for kind in (electric, magnetic)])
    shows = shows.copy()
    for n in np.flatnonzero((on_e != on_h) & (amplitudes.batch_count >= SETTLED_BATCHES)):
        strong, weak = map(np.flatnonzero, (electric, magnetic) if on_e[n] else (magnetic, electric))
        raw = calibration.to_inputs(amplitudes.replicas[:, n], frequency_hz[n : n + 1])
        source = raw[:, strong[np.abs(raw[0, strong]).argmax()], None]
        if not source.all():
            continue
        ratios, count = raw[:, weak] / source, amplitudes.batch_count[n]
        sizes, stds = np.abs(ratios[0]), jackknife_std(ratios, count)
        off_axes_rad = np.abs((np.angle(ratios[0]) + np.pi / 4) % (np.pi / 2) - np.pi / 4)
        has_own_phase = (off_axes_rad - _CROSSTALK_PHASE_RAD) * sizes > 3 * stds
        is_no_crosstalk = sizes > np.where(has_own_phase, _USUAL_CROSSTALK, _WORST_CROSSTALK)
        shows[n, weak] = is_no_crosstalk & (sizes > max(significance(count), _LEAST_SIGMAS) * stds)
    return shows
