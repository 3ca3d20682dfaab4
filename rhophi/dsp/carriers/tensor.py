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
from rhophi.dsp.common.matrices import regular
from rhophi.dsp.common.transmitters import MAX_BAND_RATIO, MIN_SEPARATION_DEG, fixed_band_hz, widest_angle_deg

_LEAST_SEPARATION_DEG = 1.0  # for any value at all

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
    """Z in ohm, the tipper, and their errors: least squares on H, with E scaled to the centre by root f."""
    fields = amplitudes.replicas.mT  # replicas x channels x carriers
    fields = fields / np.linalg.norm(fields[:, 2:4], axis=1, keepdims=True)
    ratios = np.array([scalar.frequency_hz for scalar in scalars]) / centre_hz
    outputs, sources = fields[:, _OUTPUT_ROWS[:row_count]], fields[:, 2:4]
    outputs[:, :2] *= OHM_PER_FIELD_UNIT / np.sqrt(ratios)

    # Root f is exact for a half-space only. Over layers |Z| goes about as f^(phase / 90 degrees).
    radial_ohm = np.array([scalar.value for scalar in scalars])
    slopes = np.angle(radial_ohm) % np.pi / (np.pi / 2) - 0.5
    scaling_errors = np.abs(slopes * np.log(ratios))
    noise_errors = np.array([scalar.std for scalar in scalars]) / np.abs(radial_ohm)
    weights = 1 / (noise_errors**2 + scaling_errors**2 + 1e-10)

    weighted = sources.conj().swapaxes(-1, -2) * weights[:, None]
    solver = weighted @ np.linalg.inv(regular(sources @ weighted))  # replicas x carriers x 2
    replicas = outputs @ solver
    noise_std = jackknife_std(replicas, amplitudes.batch_count.min())
    scaling_variance = np.abs(outputs[0] * scaling_errors) ** 2 @ np.abs(solver[0]) ** 2
    return replicas[0], np.sqrt(noise_std**2 + scaling_variance)
