"""Whether a channel's gain changed while the source was on: a loose contact, a moving coil, an overload.

Noise and foreign tones move a line in every direction of the complex plane. A gain moves it back and forth
along one, so its sidebands come in pairs whose phases add up to twice that of the line.
"""

import math

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.dsp.controlled.harmonic import Harmonic
from rhophi.dsp.quality.misfit import HARMLESS_MODULATION, HARMLESS_SCATTER, excess_scatter

_LEAST_ALIGNMENT = 0.6  # of the changes with one direction: 1 for a gain alone, near 0 for a tone
# A short record's floor is known only roughly, and its error bar covers a small change by itself.
_SHORT_RECORD_LENIENCE = 3.0
_PAIRING_SCORE = 11.0  # Rayleigh's; noise passes it once in 20,000 times, allowing for the windows' overlap
_HANN_BANDWIDTH = 1.5  # in bins


def has_changing_gain(line: Harmonic, output: Floats, source: Floats) -> bool:
    """For the ratio of these two real combinations of the channels."""
    if line.harmonic > 1:  # it shows best on the fundamental, whose flag the harmonics share
        return False
    outputs, sources = line.replicas @ output, line.replicas @ source
    shares = outputs / sources / (outputs[0] / sources[0])
    noise = line.noise_power @ (output**2 / abs(outputs[0]) ** 2 + source**2 / abs(sources[0]) ** 2)
    changes, count = shares[1:] - 1, line.batch_count
    power = float((np.abs(changes) ** 2).sum())
    lenience = _SHORT_RECORD_LENIENCE if line.window_count == 1 else 1
    # A tone an odd number of bins away turns by half a cycle from window to window, and only looks aligned.
    alternates = (np.abs(changes[1:] + changes[:-1]) ** 2).sum() < power / 2
    if alternates or abs((changes**2).sum()) <= _LEAST_ALIGNMENT * power:
        return line.modulation > HARMLESS_MODULATION
    scatter = float(excess_scatter(shares, lenience * noise, np.array(count)))
    # Quick jumps raise the floor beside the line as much as the scatter. Their direction alone tells then.
    directions = np.angle(changes - complex(np.median(changes.real), np.median(changes.imag)))
    if abs(np.exp(2j * directions).sum()) ** 2 > _PAIRING_SCORE * len(changes):
        scatter = math.sqrt(power * (count - 1))
    return scatter > lenience * HARMLESS_SCATTER or line.modulation > HARMLESS_MODULATION


def modulation_of(pairs: Complexes, pair_power: Floats, amplitudes: Complexes, same_field: Floats) -> float:
    """The height of the sidebands of a changing gain, as a share of the line; 0 if insignificant.

    `pairs` is sets x channels: the windows' mean sum of upper times lower sideband, and `pair_power` the
    variance that this mean has if the phases are random. A changing current shows alike in all fields, so
    each field is compared with the others.
    """
    fields = np.unique(same_field, axis=0)
    power = np.maximum(fields @ np.abs(amplitudes) ** 2, 1e-100)
    squares = pairs * np.exp(-2j * np.angle(amplitudes)) @ fields.T / power
    variance = pair_power @ fields.T / power**2
    difference = np.abs(squares[:, 0] - squares[:, -1])
    score = _PAIRING_SCORE + math.log(len(pairs))
    is_significant = (np.abs(squares) ** 2 > score * variance).any(axis=1)
    # The ground treats a current's sidebands unlike its line, most of all those of its harmonics.
    is_significant &= difference > np.abs(squares).min(axis=1).max()
    is_significant &= difference**2 > score / 2 * variance.sum(axis=1)
    return math.sqrt((difference * is_significant).max() / _HANN_BANDWIDTH)
