"""The bias that repairs leave. It is the same in every window, so the jackknife misses it."""

from collections.abc import Iterator, Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.dsp.common.cascade import DECIMATION
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fourier.level import BandGroup, FourierLevel
from rhophi.dsp.natural.fourier.regression import TransferFit
from rhophi.dsp.natural.repair.repairer import Repairer

# The edges of a hole mix neighbouring frequencies. From simulations with red, flat and blue spectra:
_SMEAR_PER_ROOT_OF_HOLE_RATE = 0.035


def bridge_noises(repairers: Sequence[Repairer]) -> Iterator[Floats]:
    """For each level and channel, the variance of the white noise that faster levels' bridges left."""
    variance = np.zeros_like(repairers[0].bridge_noise)  # from this level downwards x channels
    for repairer in repairers:
        yield variance[0]
        variance = variance + repairer.bridge_noise / max(repairer.sample_count, 1)
        variance[1] += variance[0]
        variance = np.pad(variance[1:], ((0, 1), (0, 0))) / DECIMATION


def errors_of_repairs(
    level: FourierLevel, group: BandGroup, noise_variance: Floats, fitted: TransferFit, roles: Roles
) -> Floats:
    """Bands x outputs: a standard deviation, as a share of the row."""
    smear = _SMEAR_PER_ROOT_OF_HOLE_RATE * np.sqrt(level.hole_count / level.sample_count)
    # A remote has no part in the bridges' noise, and so removes its bias.
    if roles.remotes or level.whitener is None or not noise_variance.any():
        return np.full(fitted.coherence.shape, smear)
    cycles_per_sample = np.array([band.frequency_hz for band in group.bands]) / level.rate_hz
    shares = noise_variance / level.whitener.density(cycles_per_sample).T
    in_h = np.minimum(shares[:, roles.inputs].max(axis=1, keepdims=True), fitted.bias_limit)
    in_output = np.minimum(shares[:, roles.outputs], 1 - fitted.coherence)
    together = in_h * in_output / 4  # bridges at the same moment in E and H err alike
    return np.asarray(np.sqrt(smear**2 + (in_h**2 + together) / 2))
