"""Does the misfit look like noise? Tests on the residual E - ZH, for any method that has a steady source.

Noise is added to the signal and owes nothing to it. A loose contact, a moving coil and an overloaded
amplifier multiply the signal instead. They bias Z, and show as a Z that changes more than noise allows.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import chdtri

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.common.jackknife import SETTLED_BATCHES, jackknife_variance

# As shares of |Z|. A value is wrong from 2.5 %. A gain that is low for four fifths of the time is biased by
# twice its scatter, and a block that averages several changes hides more than half of that scatter.
HARMLESS_SCATTER = 0.005
# Soft saturation and a swaying coil lower the gain by twice the height of their line; clipping by once.
HARMLESS_MODULATION = 0.008

_FALSE_ALARM_RATE = 1e-4
_PREDICTION_MARGIN = 2.0  # in variance, for noise that is neither white nor steady
_FLOOR_REACH = 8  # bins to each side of a line
_MIN_PAIRING = 0.6  # the coherence of a modulation's two sidebands


def excess_scatter(replicas: Complexes, noise_variance: Floats, block_count: Floats) -> Floats:
    """The rms change of a value from block to block that noise does not explain; 0 if it is not significant.

    `replicas` are the jackknife's, along the first axis. `noise_variance` is the mean of |error|^2 that the
    noise predicts for the whole estimate. The two variances' ratio is then chi-square over its freedom.
    """
    count = np.maximum(block_count, 2.0)
    variance, freedom = jackknife_variance(replicas, count), 2 * (count - 1)
    limit = _PREDICTION_MARGIN * noise_variance * chdtri(freedom, _FALSE_ALARM_RATE) / freedom
    is_significant = (variance > limit) & (block_count >= SETTLED_BATCHES)
    return np.sqrt(np.where(is_significant, (variance - noise_variance) * count, 0.0))


def modulation_depth(power: Floats, paired: Complexes, spectrum_count: Floats) -> Floats:
    """The height of the strongest periodic change of the gain, as a share of it; 0 if none is significant.

    G is the spectrum of (E - ZH) H* / (Z |H|^2), in the FFT's order along the last axis. `power` is the mean
    of |G(f)|^2 over `spectrum_count` spectra, and `paired` that of G(f) G(-f). A changing gain puts a line at
    both f and -f, with phases that add up to a constant. Noise gives no line, and a foreign tone only one.
    """
    half = power.shape[-1] // 2
    both = (power + np.roll(power[..., ::-1], 1, axis=-1)) / 2
    around = np.concatenate([both[..., 1 - _FLOOR_REACH :], both[..., : half + _FLOOR_REACH]], axis=-1)
    floor = np.sort(sliding_window_view(around, 2 * _FLOOR_REACH + 1, axis=-1))[..., _FLOOR_REACH]
    both, pairing = both[..., 1:half], np.abs(paired[..., 1:half])
    freedom = 4 * np.maximum(spectrum_count, 1.0)[..., None]
    limit = floor * chdtri(freedom, _FALSE_ALARM_RATE / half) / freedom
    is_line = (both > limit) & (pairing > _MIN_PAIRING * (both - floor))
    heights = np.where(is_line, both - floor, 0.0)
    # A line between two bins is shared by them.
    return np.sqrt((heights[..., 1:] + heights[..., :-1]).max(axis=-1))
