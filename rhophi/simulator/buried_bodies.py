"""The response at one station above buried bodies, from the 2-D model at a few frequencies."""

import math
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from rhophi.core.arrays import Complexes, Floats
from rhophi.earth.section.fields import SectionResponse
from rhophi.simulator.scene import Scene

_CARRIER_DECADES = 2  # below the Nyquist frequency
_NATURAL_DECADES = 7
_solved = lru_cache(maxsize=128)(SectionResponse)


def buried_response(scene: Scene, frequency_hz: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The TE and TM impedances in ohm, both in the first quadrant, and the tipper along the line."""
    solved_hz, section = _solved_frequencies_hz(scene), scene.earth.cross_section()
    at_station = [_solved(section, each).at(np.array(scene.earth.stations_m[:1])) for each in solved_hz]
    te, tm, tipper = np.array([(each.te_ohm, -each.tm_ohm, each.tipper) for each in at_station])[..., 0].T
    # Resistivity and phase are smooth in log frequency, and are held beyond the ends.
    logs = np.log(solved_hz)
    smooth = np.array([np.log(te) - logs / 2, np.log(tm) - logs / 2, tipper])
    wanted = np.log(np.clip(frequency_hz, solved_hz[0], solved_hz[-1]))
    real, imaginary = (PchipInterpolator(logs, part, axis=1)(wanted) for part in (smooth.real, smooth.imag))
    te, tm, tipper = real + 1j * imaginary
    return np.exp(te) * np.sqrt(frequency_hz), np.exp(tm) * np.sqrt(frequency_hz), tipper


def _solved_frequencies_hz(scene: Scene) -> list[float]:
    """Each transmitter's own, and a logarithmic series for noise and the natural field."""
    decades, steps = (_CARRIER_DECADES, 1) if scene.natural is None else (_NATURAL_DECADES, 3)
    ladder_hz = scene.sample_rate_hz / 2 * np.logspace(-decades, 0, decades * steps + 1)
    carriers_hz = {each.frequency_hz for each in scene.transmitters}
    apart_hz = [
        rung for rung in ladder_hz.tolist() if all(abs(math.log(rung / f)) > 0.1 for f in carriers_hz)
    ]
    return sorted([*carriers_hz, *apart_hz])
