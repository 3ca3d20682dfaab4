"""Finding the other site's signal among its samples, with no knowledge of the transfer between them."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.runs import widen

Factors: TypeAlias = Callable[[Floats], Complexes]  # channels x frequencies, from cycles per local sample

_CLIP_MEDIANS = 8.0
_LINE_BINS = 31
_LINE_EXCESS = 15.0  # of one periodogram over its running median
_MIN_BINS = 48
_BAND_STEP = 4
_MIN_PEAK = 22.0  # in means of the correlation's power; chance stays below it in a million lags


class Lag(NamedTuple):
    samples: float
    top_cycles: float  # per sample: the upper edge of the band in which it showed best


def find_lag(
    local: Floats, remote: Floats, local_factors: Factors, remote_factors: Factors, top_cycles: float
) -> Lag | None:
    """Where `local` begins within the longer `remote`.

    It is the peak of the whitened cross-correlation's envelope, to which a constant phase means nothing.
    """
    import scipy.fft

    length = scipy.fft.next_fast_len(remote.shape[1], real=True)
    cycles = np.fft.rfftfreq(length)[: int(top_cycles * length)]
    here = _phases(local, length, local_factors(cycles))
    there = _phases(remote, length, remote_factors(cycles))
    room = remote.shape[1] - local.shape[1]
    best, best_height, bin_count = None, _MIN_PEAK, len(cycles)
    while bin_count * local.shape[1] >= _MIN_BINS * length:
        points = scipy.fft.next_fast_len(3 * bin_count)
        power = np.zeros(points)
        for row in here[:, :bin_count].conj():
            for other in there[:, :bin_count]:
                power += np.abs(scipy.fft.ifft(other * row, points)) ** 2
        place = int(np.argmax(power[: room * points // length + 1]))
        before, peak, after = power.take([place - 1, place, place + 1], mode="wrap")
        if peak > best_height * power.mean() and peak > max(before, after):
            vertex = (before - after) / (2 * (before - 2 * peak + after))
            best = Lag(float(place + vertex) * length / points, bin_count / length)
            best_height = peak / power.mean()
        bin_count //= _BAND_STEP
    return best


def steps_of(samples: Floats) -> Floats:
    """The first difference, with silence where samples are missing and with spikes cut down."""
    steps = np.diff(samples, axis=1, prepend=samples[:, :1]).astype(np.float32)
    for row in steps:
        known = np.isfinite(row)
        sizes = np.abs(row[known][:: 1 + len(row) // 4096])
        limit = _CLIP_MEDIANS * np.median(sizes[sizes > 0]) if sizes.any() else 0.0
        row[~known] = 0
        np.clip(row, -limit, limit, out=row)
    return steps


def steady_lines(power: Floats, excess: float) -> Booleans:
    """The bins of mains hum, which two sites share whatever their clocks say. `power` is channels x bins."""
    from scipy.ndimage import median_filter

    stands_out = [row > excess * median_filter(row, _LINE_BINS, mode="nearest") for row in power]
    return widen(np.any(stands_out, axis=0), 2, 2)


def _phases(samples: Floats, length: int, factors: Complexes) -> Complexes:
    import scipy.fft

    steps = steps_of(samples)
    present = np.flatnonzero(steps.any(axis=0))
    if not present.size:
        return np.zeros(factors.shape, np.complex64)
    span = slice(present[0], present[-1] + 1)
    steps[:, span] *= np.hanning(span.stop - span.start)  # or hum would leak into every bin
    spectra = scipy.fft.rfft(steps, length)[:, : factors.shape[1]]
    size = np.abs(spectra)
    stride = max(1, length // (span.stop - span.start))  # zero padding makes neighbouring bins alike
    lines = np.repeat(steady_lines(size[:, ::stride] ** 2, _LINE_EXCESS), stride)[: size.shape[1]]
    phases = spectra / np.maximum(size, 1e-30) * np.exp(1j * np.angle(factors)) * ~lines
    return np.asarray(phases, np.complex64)
