"""Windows of one length on one level, turned into calibrated cross-spectral sums."""

import copy
from typing import Self

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.dsp.common.bands import Band
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.common.mains import MainsDetector
from rhophi.dsp.common.runs import in_any, widen
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.repair.repairer import MADE_UP
from rhophi.dsp.natural.repair.whitener import MEMORY, Whitener, tap_delays

_MAX_LOST = 0.5  # of a window's energy
_MAX_HZ_DAMAGE = 0.01
# Long windows stop overlapping once there are this many, which saves processor time.
_LONG_WINDOW, _PLENTY_OF_WINDOWS = 2048, 512
_SCARCE_FROM_LEVEL = 2  # where windows are few, more overlap wastes less of the record


class BandSpectra:
    """For bands that share a level and a window length."""

    def __init__(self, bands: list[Band], task: NaturalTask) -> None:
        rate_hz, calibration, roles = task.rate_hz, task.calibration, task.roles
        self._roles = roles
        is_aligned = np.allclose(calibration.rotation, np.eye(len(roles.names)))
        self._rotation = None if is_aligned else calibration.rotation.astype(np.float32)
        self._length = length = bands[0].window_length
        near_mains = any(band.near_mains for band in bands)
        scarce = bands[0].level >= _SCARCE_FROM_LEVEL and not near_mains
        self._hop = length // 4 if scarce else length * 5 // 8 if near_mains else length // 2
        self._taper = np.hanning(length + 1)[:-1].astype(np.float32)
        frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
        self.mains = MainsDetector(frequency_hz) if near_mains else None

        frequency_hz = np.maximum(frequency_hz, frequency_hz[1] / 2)
        weights = np.array([band.weights(frequency_hz) for band in bands])
        self._bins = [slice(used[0], used[-1] + 1) for used in map(np.flatnonzero, weights)]
        self._weights = [row[bins].astype(np.float32) for row, bins in zip(weights, self._bins, strict=True)]
        self._log_offsets = [
            np.log(frequency_hz[bins] / band.frequency_hz).astype(np.float32)
            for band, bins in zip(bands, self._bins, strict=True)
        ]
        frequency_hz = frequency_hz[: self._bins[0].stop]
        self._delays = tap_delays(frequency_hz / rate_hz)
        self._factors = calibration.factors(frequency_hz).astype(np.complex64)
        if roles.is_impedance:
            # Z rises as the root of f over a uniform earth. What is left is nearly level across a band.
            self._factors[roles.electric] /= np.sqrt(frequency_hz)
        self._unmixing = None  # of spectra that have their factors: channels x channels x bins
        if (raw := calibration.unmixing(frequency_hz)) is not None:
            scaled = self._factors[:, None] * raw.transpose(1, 2, 0) / self._factors
            self._unmixing = np.ascontiguousarray(scaled, np.complex64)
        self._unused = no_samples(len(roles.names))
        self._whitener: Whitener | None = None
        # Windows may reach past the ends of a record; otherwise the taper wastes a third of a short one.
        self._overhang = self._lead = length // 2 if scarce else 0
        self.window_total = 0.0
        self._open_windows: Floats = np.zeros(length // 2 + 1)  # for each bin, those in which it held no line

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.mains = copy.copy(self.mains)
        return twin

    def feed(self, steps: Stretch, whitener: Whitener) -> Complexes | None:
        """The sums of the windows that these samples complete."""
        self._unused, self._whitener = join(self._unused, steps), whitener
        return self._take_windows(0)

    def finish(self) -> Complexes | None:
        """The last windows before a gap."""
        sums = self._take_windows(self._overhang)
        self._unused, self._lead = no_samples(len(self._roles.names)), self._overhang
        return sums

    def _take_windows(self, tail: int) -> Complexes | None:
        if self._length >= _LONG_WINDOW and self.window_total > _PLENTY_OF_WINDOWS:
            self._hop = self._length
        held, lead, whitener = self._unused, self._lead, self._whitener
        count = (lead + held.length - MEMORY + tail - self._length) // self._hop + 1
        if count <= 0 or whitener is None or held.length - MEMORY < self._length // 2:
            return None
        step = count * self._hop
        self._unused, self._lead = held.cut(max(0, step - lead)), max(0, lead - step)
        span = step - self._hop + self._length
        held = held.cut(0, MEMORY + span - lead)
        padding = (lead, span - lead - held.length + MEMORY)

        # An autoregression would notch the hum and hide it from the detector. Long windows need none.
        whitened = (whitener.apply(held.samples) if self.mains is None else held.samples)[:, MEMORY:]
        presence: Floats = np.ones(count)
        if any(padding):
            presence = self._share(np.pad(np.ones(held.length - MEMORY, np.float32), padding))
            whitened = np.pad(whitened - whitened.mean(axis=1, keepdims=True), ((0, 0), padding))
        self.window_total += float(presence.sum())
        spectra = self._transform(whitened)
        if self.mains is not None:
            self._open_windows = self._open_windows + presence.sum() * ~self.mains.lines
        shares: Floats = np.tile(presence, (len(self._roles.outputs), 1))
        if held.damage is not None and (made_up := held.damage > MADE_UP).any():
            shares = self._blank(spectra, np.pad(made_up, ((0, 0), padding)), presence)
        factors: Complexes = self._factors
        if self.mains is None:
            factors = factors / whitener.response(self._delays).astype(np.complex64)
        fields = spectra[..., : factors.shape[1]]
        fields *= factors
        if self._unmixing is not None:
            mixed, fields = fields, np.zeros(fields.shape, np.complex64)
            for row in range(mixed.shape[1]):
                fields += self._unmixing[:, row] * mixed[:, row, None]
        if self._rotation is not None:
            fields = (self._rotation @ fields.view(np.float32)).view(np.complex64)
        return self._sums(fields, shares)

    def _transform(self, series: Floats) -> Complexes:
        """Windows x channels x bins."""
        tapered = np.multiply(self._windows(series).swapaxes(0, 1), self._taper, order="C")
        spectra: Complexes = scipy.fft.rfft(tapered, norm="forward")
        if self.mains is None:
            return spectra
        was_steep = self.mains.has_strong_lines
        self.mains.feed(spectra)
        if was_steep == self.mains.has_strong_lines:
            return spectra
        # Hann squared: side lobes fall by 30 dB an octave and not 18, at the price of a quarter of the data.
        steep = self._taper**2
        self._taper = steep * np.sqrt((self._taper @ self._taper) / (steep @ steep))
        self.mains.forget()
        return self._transform(series)

    def independent_counts(self, window_count: Floats) -> Floats:
        """How many independent Fourier coefficients so many overlapping windows hold, band by band."""
        taper = self._taper[:: max(1, self._length // 64)].astype(float)
        step = self._hop * len(taper) // self._length
        overlaps = [taper[lag:] * taper[: len(taper) - lag] for lag in range(0, len(taper), step)]
        likeness = np.array(
            [np.abs(np.fft.fft(each, len(taper))[np.arange(-4, 5)]) ** 2 for each in overlaps]
        )
        likeness /= likeness[0, 4]
        counts = []
        for weights, windows in zip(self._mean_weights(), window_count, strict=True):
            by_lag = np.array([weights @ np.convolve(weights, each)[4:-4] for each in likeness])
            pairs = np.maximum(windows[:, None] - np.arange(len(by_lag)), 0)
            pairs[:, 1:] *= 2
            counts.append((windows * weights.sum()) ** 2 / np.maximum(pairs @ by_lag, 1e-30))
        return np.array(counts)

    def line_shares(self) -> list[float]:
        """How much of each band is kept out as hum."""
        pairs = zip(self._mean_weights(), self._weights, strict=True)
        return [float(1 - kept.sum() / whole.sum()) for kept, whole in pairs]

    def _mean_weights(self) -> list[Floats]:
        """Over the whole record, since lines come and go."""
        if self.mains is None:
            return self._weights
        shares = self._open_windows / max(self.window_total, 1e-9)
        return [each * shares[bins] for each, bins in zip(self._weights, self._bins, strict=True)]

    def _band_weights(self) -> list[Floats]:
        if self.mains is None:
            return self._weights
        return [each * ~self.mains.lines[bins] for each, bins in zip(self._weights, self._bins, strict=True)]

    def _windows(self, series: Floats | Booleans) -> Floats:
        return np.asarray(sliding_window_view(series, self._length, axis=-1)[..., :: self._hop, :])

    def _share(self, marked: Floats | Booleans) -> Floats:
        """Of each window's energy."""
        if not marked.any():
            return np.zeros(len(self._windows(marked)))
        return np.asarray(
            self._windows(marked.astype(np.float32)) @ self._taper**2 / (self._taper @ self._taper)
        )

    def _blank(self, spectra: Complexes, made_up: Booleans, presence: Floats) -> Floats:
        """Silence made-up samples in all channels alike, which keeps their ratios. Changes `spectra`.

        Returns outputs x windows: the share of each window that still counts.
        """
        roles = self._roles

        def spoilt(rows: list[int]) -> Booleans:
            return widen(in_any(made_up[rows]), 1, MEMORY)[MEMORY:]

        local = spoilt(roles.electric + roles.inputs)
        lost = self._share(local)
        hit = np.flatnonzero(lost)
        if hit.size:
            # Gating would spread hum and drift over the whole spectrum, so they are removed first.
            white = spectra[hit]
            white[..., :2] = 0
            if self.mains is not None:
                white *= ~self.mains.lines / self.mains.floor
            gate = self._windows((~local).astype(np.float32))[hit, None]
            gated = scipy.fft.rfft(scipy.fft.irfft(white, norm="forward") * gate, norm="forward")
            spectra[hit] = gated if self.mains is None else gated * self.mains.floor
        usable = np.maximum(lost, self._share(spoilt(roles.remotes))) < _MAX_LOST * presence
        shares = np.tile((presence - lost) * usable, (len(roles.outputs), 1))
        if len(roles.electric) < len(roles.outputs):
            # A bad hz must not cost the impedance any samples, so its windows are dropped instead.
            shares[-1] *= self._share(spoilt(roles.outputs[-1:]) & ~local) < _MAX_HZ_DAMAGE
        return shares

    def _sums(self, fields: Complexes, shares: Floats) -> Complexes:
        roles, channel_count = self._roles, fields.shape[1]
        products = []
        for bins, weights, offsets in zip(self._bins, self._band_weights(), self._log_offsets, strict=True):
            band = fields[..., bins]
            weighted = _scaled(band, weights)[:, None]
            rows = band, _scaled(band[:, roles.inputs], offsets)
            products.append(np.hstack([np.vecdot(weighted, each[:, :, None]) for each in rows]))
        moments = list(range(channel_count, channel_count + len(roles.inputs)))
        columns = [[output, *roles.inputs, *roles.remotes] for output in roles.outputs]
        entries = [[a * channel_count + b for a in each + moments for b in each] for each in columns]
        picked = np.reshape(products, (len(products), len(fields), -1)).take(entries, axis=-1).swapaxes(1, 2)
        sums = np.empty((*picked.shape[:-1], picked.shape[-1] + 1), dtype=complex)
        sums[..., :-1], sums[..., -1] = picked, shares
        sums[:, shares == 0] = 0
        sums[~np.isfinite(sums.view(np.float64).sum(axis=-1))] = 0
        return sums


def _scaled(spectra: Complexes, gains: Floats) -> Complexes:
    """Twice as fast as numpy's product, which makes the gains complex first."""
    return (spectra.view(np.float32) * np.repeat(gains, 2)).view(np.complex64)
