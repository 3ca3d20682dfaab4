"""The impedance tensor and tipper, from transmitters in different directions."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement
from rhophi.core.site.channels import TENSOR_ELEMENTS
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.dsp.carriers.amplitudes import Amplitudes
from rhophi.dsp.common.jackknife import jackknife_std
from rhophi.dsp.common.matrices import regular, small_inverse
from rhophi.dsp.common.transmitters import (
    MAX_BAND_RATIO,
    MIN_SEPARATION_DEG,
    exponent_at,
    exponent_std,
    fixed_band_hz,
    frequency_exponent,
    widest_angle_deg,
)

_LEAST_SEPARATION_DEG = 1.0  # for any value at all

_SCALING_ROUNDS = 3
_SHARED_ERROR = 0.25  # of the scaling error of one dipole, which reaches the other through the modes

_ELEMENTS = tuple(TENSOR_ELEMENTS.values())  # rows for ex, ey and hz
_OUTPUT_ROWS = [0, 1, 4]
_OWN_FAULTS = frozenset({Flag.INTERFERENCE, Flag.LOST_LOCK, Flag.SETTLING})


def group_into_bands(frequencies_hz: Sequence[float]) -> list[list[int]]:
    """The indexes of carriers close enough in frequency to share a tensor, in groups of two or more."""
    groups: list[list[int]] = []
    for n in sorted(range(len(frequencies_hz)), key=frequencies_hz.__getitem__):
        if groups and frequencies_hz[n] <= MAX_BAND_RATIO * frequencies_hz[groups[-1][0]]:
            groups[-1].append(n)
        else:
            groups.append([n])
    return [group for group in groups if len(group) > 1]


def group_into_fixed_bands(frequencies_hz: Sequence[float]) -> list[list[int]]:
    groups: dict[tuple[float, float], list[int]] = {}
    for n, frequency_hz in enumerate(frequencies_hz):
        groups.setdefault(fixed_band_hz(frequency_hz), []).append(n)
    return [group for group in groups.values() if len(group) > 1]


def measure_tensor(
    scalars: Sequence[Measurement], amplitudes: Amplitudes, *, in_fixed_band: bool = False
) -> list[Measurement]:
    """One band's tensor at the geometric mean of its carriers or edges, from their `zs` and amplitudes."""
    frequencies_hz = np.array([scalar.frequency_hz for scalar in scalars])
    if in_fixed_band:
        frequencies_hz = np.array(fixed_band_hz(frequencies_hz[0]))
    centre_hz = float(round(math.exp(np.log(frequencies_hz).mean())))
    label = f"{frequencies_hz.min() / 1000:g}-{frequencies_hz.max() / 1000:g} kHz"
    elements = _ELEMENTS[: 3 if amplitudes.replicas.shape[2] > 4 else 2]

    heard = [n for n, scalar in enumerate(scalars) if scalar.value is not None]
    sound = [n for n in heard if not scalars[n].flags & _OWN_FAULTS]
    fields = amplitudes.replicas[0, :, 2:4]
    used, separation_deg = sound, widest_angle_deg(fields[sound])
    if separation_deg < MIN_SEPARATION_DEG:
        used, separation_deg = heard, widest_angle_deg(fields[heard])
    method = "+".join(sorted({scalars[n].method for n in used or range(len(scalars))}))
    flags = frozenset().union(*(scalars[n].flags for n in used or range(len(scalars))))
    if used and separation_deg < MIN_SEPARATION_DEG:
        flags |= {Flag.ILL_CONDITIONED}
    blank = [Measurement(centre_hz, label, method, each, flags=flags) for row in elements for each in row]
    if separation_deg < _LEAST_SEPARATION_DEG:
        return blank

    values, stds = _fit([scalars[n] for n in used], amplitudes.of(used), centre_hz, len(elements))
    coherence = min(scalars[n].coherence or 0.0 for n in used)
    return [
        replace(each, value=value, std=std, coherence=coherence)
        for each, value, std in zip(blank, values.ravel().tolist(), stds.ravel().tolist(), strict=True)
    ]


def _fit(
    scalars: Sequence[Measurement], amplitudes: Amplitudes, centre_hz: float, row_count: int
) -> tuple[Complexes, Floats]:
    """Z in ohm, the tipper, and their errors: least squares on H, with each wave brought to the centre."""
    fields = amplitudes.replicas.mT  # replicas x channels x carriers
    fields = fields / np.linalg.norm(fields[:, 2:4], axis=1, keepdims=True)
    steps = np.log([scalar.frequency_hz / centre_hz for scalar in scalars])
    outputs, sources = fields[:, _OUTPUT_ROWS[:row_count]], fields[:, 2:4]
    outputs[:, :2] *= OHM_PER_FIELD_UNIT

    radial_ohm = np.array([scalar.value for scalar in scalars])
    exponents = frequency_exponent(radial_ohm)
    scaling_errors = np.abs(steps) * exponent_std(exponents)
    noise_errors = np.array([scalar.std for scalar in scalars]) / np.abs(radial_ohm)
    weights = 1 / (noise_errors**2 + scaling_errors**2 + 1e-10)

    # E = Z (f / centre)^n H. At first n is each wave's own, then it is that of the tensor's two modes.
    scaled = sources * np.exp(exponents * steps)
    for _ in range(_SCALING_ROUNDS):
        modes, axes = _exponents_of(outputs[0, :2] @ _solver(scaled[0], weights))
        scaled = axes @ (np.exp(np.outer(modes, steps)) * (axes.T @ sources))
    solver = _solver(scaled, weights)
    replicas = np.concatenate([outputs[:, :2] @ solver, outputs[:, 2:] @ _solver(sources, weights)], axis=1)
    noise_std = jackknife_std(replicas, amplitudes.batch_count.min())
    powers = np.abs(outputs[0]) ** 2
    powers[:2] += _SHARED_ERROR**2 * powers[:2].sum(axis=0)
    doubts = np.array([scalar.doubt for scalar in scalars])
    systematic_variance = powers * (scaling_errors**2 + doubts**2 / 4) @ np.abs(solver[0]) ** 2
    return replicas[0], np.sqrt(noise_std**2 + systematic_variance)


def _solver(sources: Complexes, weights: Floats) -> Complexes:
    """Carriers x 2, for sources of 2 x carriers: outputs times this are their weighted least squares."""
    weighted = sources.conj().mT * weights[:, None]
    return np.asarray(weighted @ np.linalg.inv(regular(sources @ weighted)))


def _exponents_of(tensor: Complexes) -> tuple[Floats, Floats]:
    """The exponents of the two principal phases, and as columns the directions of H that they belong to.

    They come from the phase tensor, Re(Z)^-1 Im(Z), which galvanic distortion does not change. It is taken
    about 45 degrees, so that neither end of the quadrant makes it singular.
    """
    turned = tensor * (1 - 1j) / (np.abs(tensor).max() + 1e-300)
    tangents = (small_inverse(turned.real.astype(complex)) @ turned.imag).real
    principal, axes = np.linalg.eigh((tangents + tangents.T) / 2)
    return exponent_at(np.arctan(principal)), axes
