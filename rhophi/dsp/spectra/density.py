"""One-sided spectral densities of the same records, by Welch's method and by Burg's."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.burg import Autoregression, best_model, fit_records, highest_order
from rhophi.dsp.common.raw_faults import peaks_of_rows

_LOWEST_BIN = 2  # the window's main lobe ties those below to the offset
_POINTS_PER_BIN = 9  # a peak of MEM may be far narrower than a bin


@dataclass(frozen=True)
class Spectra:
    """Densities are frequencies x channels x channels of <a b*>, in raw units squared per hertz."""

    frequency_hz: Floats
    fourier: Complexes
    mem: Complexes
    window_count: int
    orders: list[int]
    peaks: Floats  # the largest magnitude in each channel
    is_dead: Booleans


def compute_spectra(
    records: Sequence[Floats],
    rate_hz: float,
    fft_length: int,
    max_order: int,
    *,
    cross: bool,
    fixed_order: bool = False,
) -> Spectra:
    """Without `cross` each channel has a model of its own, and only the diagonal of `mem` is filled."""
    centred = [record - record.mean(axis=1, keepdims=True) for record in records]
    channel_count, sample_count = len(records[0]), sum(record.shape[1] for record in records)
    if not fixed_order:
        longest = max(record.shape[1] for record in records)
        max_order = min(max_order, longest // 2, highest_order(sample_count, channel_count if cross else 1))
    fourier, window_count = _welch(centred, fft_length)
    mem, orders = np.zeros_like(fourier), []
    for group in [slice(None)] if cross else [slice(row, row + 1) for row in range(channel_count)]:
        models = fit_records([record[group] for record in centred], max_order)
        model = deque(models, maxlen=1)[0] if fixed_order else best_model(models, sample_count)
        mem[:, group, group] = _bin_means(model, fft_length)
        orders.append(model.order)
    return Spectra(
        (_LOWEST_BIN + np.arange(len(fourier))) * rate_hz / fft_length,
        2 * fourier / rate_hz,
        2 * mem / rate_hz,
        window_count,
        orders,
        np.max([peaks_of_rows(record) for record in records], axis=0),
        np.all([np.ptp(record, axis=1) == 0 for record in records], axis=0),
    )


def _welch(records: Sequence[Floats], fft_length: int) -> tuple[Complexes, int]:
    """Half-overlapping Hann windows. A record shorter than the transform is padded with zeros.

    scipy.signal has this, but importing it would cost the daemon more than a day of spectra.
    """
    length = min(fft_length, max(record.shape[1] for record in records))
    taper = np.hanning(length + 1)[:-1]
    whole = [record for record in records if record.shape[1] >= length]
    windows = np.concatenate(
        [sliding_window_view(each, length, axis=1)[:, :: length // 2] for each in whole], axis=1
    )
    spectra = np.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper, fft_length)
    by_bin = spectra[..., _LOWEST_BIN : (fft_length + 1) // 2].transpose(2, 0, 1)
    count = windows.shape[1]
    return by_bin @ by_bin.conj().mT / (count * (taper @ taper)), count


def _bin_means(model: Autoregression, fft_length: int) -> Complexes:
    points = _POINTS_PER_BIN * (1 + 2 * (model.order // (_POINTS_PER_BIN * fft_length)))
    count = (fft_length - 1) // 2
    fine = model.density_on_grid(points * fft_length)[(points + 1) // 2 :][: count * points]
    return np.asarray(fine.reshape(count, points, *fine.shape[1:]).mean(axis=1)[_LOWEST_BIN - 1 :])
