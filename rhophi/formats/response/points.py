"""The checks that every response table passes, whoever wrote it."""

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.response import Response


def from_polar(frequency_hz: Floats, amplitude: Floats, phase_deg: Floats, origin: str) -> Response:
    if np.any(amplitude < 0):
        at = np.argmax(amplitude < 0)
        raise RhophiError(
            f"{origin}: the amplitude at {frequency_hz[at]:g} Hz is negative ({amplitude[at]:g}); "
            "give a ratio, or name the columns if they hold decibels (amplitude_db) or re and im"
        )
    if not np.all(np.isfinite(amplitude) & np.isfinite(phase_deg)):
        raise RhophiError(f"{origin} holds a value that is not a finite number; correct it")
    values = np.asarray(amplitude * np.exp(1j * np.radians(phase_deg)), complex)
    return from_complex(frequency_hz, values, origin)


def from_complex(frequency_hz: Floats, values: Complexes, origin: str) -> Response:
    """Rows may come in any order."""
    order = np.argsort(frequency_hz)
    frequency_hz, values = frequency_hz[order], values[order]
    if len(frequency_hz) < 2:
        raise RhophiError(f"{origin} needs at least two frequencies; for a flat response use scale instead")
    if frequency_hz[0] <= 0 or not np.isfinite(frequency_hz[-1]):
        raise RhophiError(
            f"{origin} lists {frequency_hz[0]:g} Hz; frequencies must be above 0, so remove that row"
        )
    if len(repeated := frequency_hz[1:][np.diff(frequency_hz) == 0]):
        raise RhophiError(f"{origin} lists {repeated[0]:g} Hz twice; keep one row for each frequency")
    if len(silent := frequency_hz[values == 0]):
        raise RhophiError(
            f"{origin}: the response at {silent[0]:g} Hz is 0 and cannot be undone; remove that row"
        )
    sizes = np.concatenate([frequency_hz, np.abs(values)])
    if len(absurd := sizes[~((sizes > 1e-15) & (sizes < 1e15))]):
        raise RhophiError(f"{origin} holds {absurd[0]:g}, which no sensor has; correct or remove that row")
    return Response(frequency_hz, values)
