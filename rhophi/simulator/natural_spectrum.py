"""The size of the natural magnetic field on a quiet day, in round figures."""

import numpy as np

from rhophi.core.arrays import Floats

LOWEST_HZ = 1e-4

# Hz, and nT per root hertz. The dips are the dead bands near 1 Hz and 2 kHz.
_OUTLINE = np.array(
    [
        (1e-4, 300),
        (1e-2, 2),
        (0.1, 0.06),
        (1, 1.2e-3),
        (5, 5e-4),
        (100, 1.2e-4),
        (700, 2e-5),
        (2000, 2e-6),
        (4000, 4e-6),
        (9000, 1.5e-5),
        (20000, 6e-6),
        (100000, 3e-7),
    ]
)
_SCHUMANN_HZ = np.array([7.8, 14.1, 20.3, 26.4, 32.5])
_SCHUMANN_Q = 5.0
_SCHUMANN_POWER = 4.0  # of the first resonance, over the background; the nth has 1/n of it


def amplitude_nt(frequency_hz: Floats) -> Floats:
    """One-sided, per root hertz, in each horizontal component."""
    outline = np.exp(np.interp(np.log(frequency_hz), *np.log(_OUTLINE).T))
    detuning = 2 * _SCHUMANN_Q * (frequency_hz[:, None] / _SCHUMANN_HZ - 1)
    resonances = _SCHUMANN_POWER / np.arange(1, len(_SCHUMANN_HZ) + 1) / (1 + detuning**2)
    return np.asarray(outline * np.sqrt(1 + resonances.sum(axis=1)))
