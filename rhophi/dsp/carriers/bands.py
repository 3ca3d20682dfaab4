"""Each carrier's band and the noise beside it: where each is measured, and the test for a signal."""

from typing import NamedTuple

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier
from rhophi.dsp.carriers.frames import FRAME_LENGTH, filter_gain
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.common.transmitters import FLANK_LIMIT_HZ, KEYING_WIDTH_HZ, SNR_BANDWIDTH_HZ, half_width_hz

_FLANKS_HZ = ((-FLANK_LIMIT_HZ, -290.0), (-290.0, -180.0), (180.0, 290.0), (290.0, FLANK_LIMIT_HZ))
_HUM_SPACING_HZ = 130.0  # reaches the next odd harmonic of 50 or 60 Hz
_QUIET_FLANK_RATIO = 1.5
_MAX_NEIGHBOUR_SHARE = 0.02  # of the signal
_TONE_HEIGHT = 4.0  # times the top of the hump
_TONE_REACH = 0.3  # of the passband; a neighbour beyond that is no tone
_TINY = 1e-30


class BinWeights(NamedTuple):
    """Carriers x the bins of a frame's spectrum."""

    band: Floats
    noise: Floats
    passband: Floats  # the narrow filter in front of the loops
    clear: Floats  # 0 at the bins of a foreign tone, otherwise 1


class CarrierBands:
    def __init__(self, site: Site, channel_count: int, baseband_rate_hz: float, nyquist_hz: float) -> None:
        carriers, max_clock_error_ppm = site.carriers, site.demodulation.max_clock_error_ppm
        self._offset_hz = offset_hz = np.fft.fftfreq(FRAME_LENGTH, 1 / baseband_rate_hz)
        self._half_widths_hz = np.array([half_width_hz(each, max_clock_error_ppm) for each in carriers])
        self._alike: dict[tuple[float, float], list[int]] = {}  # by baud, 0 for a line, and half width
        for n, (each, width_hz) in enumerate(zip(carriers, self._half_widths_hz, strict=True)):
            self._alike.setdefault((each.baud if each.modulation == "msk" else 0, width_hz), []).append(n)
        is_passed = np.abs(offset_hz) <= FLANK_LIMIT_HZ
        self._unfilter = np.where(is_passed, filter_gain(FRAME_LENGTH), np.inf) ** -2
        passbands = np.array(list(map(self._passband, carriers, self._half_widths_hz)), np.float32)
        matched = passbands**2
        self._band_weights = matched / matched.sum(axis=1, keepdims=True)
        self._flanks = np.array([(offset_hz >= low) & (offset_hz < high) for low, high in _FLANKS_HZ])
        self._flank_means = self._flanks / self._flanks.sum(axis=1, keepdims=True)
        room_hz = nyquist_hz - np.array([each.frequency_hz for each in carriers])
        self._flank_exists = np.array([high for _, high in _FLANKS_HZ]) < room_hz[:, None]
        noise = self._mixed_flanks(self._flank_exists.astype(float))
        self.weights = BinWeights(self._band_weights, noise, passbands, np.ones_like(passbands))
        # Carriers x channels x bins, laid out as C adds to it.
        self.spectra = np.zeros((channel_count, FRAME_LENGTH, len(carriers))).transpose(2, 0, 1)
        self.frame_count = 0

    def watch(self, spectrum: Complexes) -> None:
        """Add a frame to the spectra, divided by its own noise so that a burst counts little."""
        power = squared_magnitude(spectrum)
        self.spectra += power / (np.vecdot(power, self.weights.noise[:, None])[..., None] + _TINY)
        self.frame_count += 1

    def choose_flanks(self) -> None:
        """Measure the noise on the quiet flanks, plus the share that a neighbour leaks into the band."""
        spectra = self._unfiltered()
        levels = np.where(self._flank_exists[:, None], spectra @ self._flank_means.T, np.nan)
        quietest = np.nanmin(levels, axis=2, keepdims=True)
        level = (levels / quietest).mean(axis=1)
        signal = (spectra @ self._band_weights[:, :, None] / quietest).mean(axis=(1, 2))
        scatter = 4 / np.sqrt(self._flanks[0].sum() * self.frame_count)
        quiet = level <= (_QUIET_FLANK_RATIO + scatter) * np.nanmin(level, axis=1, keepdims=True)
        loud = self._flank_exists & ~quiet
        quiet_level = np.where(quiet, level, 0).sum(axis=1) / quiet.sum(axis=1)
        # A skirt falls by a constant factor per hertz, so its level in the middle is the geometric mean.
        skirt = np.minimum(
            np.exp(np.nanmean(np.log(level), axis=1)) - quiet_level, _MAX_NEIGHBOUR_SHARE * signal
        )
        loud_shares = np.where(loud, np.maximum(skirt, 0)[:, None] / level, 0)
        shares = quiet / quiet.sum(axis=1, keepdims=True)
        shares += loud_shares / np.maximum(loud.sum(axis=1, keepdims=True), 1)
        self.weights = self.weights._replace(noise=self._mixed_flanks(shares))

    def find_tones(self) -> None:
        """Mask the tones in MSK's band. MSK has none of its own, and one would upset the bit decisions."""
        is_tone = np.zeros(self.weights.passband.shape, dtype=bool)
        for (baud, _), rows in self._alike.items():
            if baud:
                spectra = self.spectra[rows]
                is_central = np.abs(self._offset_hz) <= max(0.3 * baud, 2 * self._offset_hz[1])
                limits = (_TONE_HEIGHT + 16 / self.frame_count) * _median(spectra[..., is_central])
                is_tone[rows] = (spectra > limits[..., None]).any(axis=1)
        is_tone &= self.weights.passband > _TONE_REACH
        if is_tone.any() or not self.weights.clear.all():
            leaks = np.any([np.roll(is_tone, shift, axis=1) for shift in range(-2, 3)], axis=0)
            band = self._band_weights * ~leaks
            band /= band.sum(axis=1, keepdims=True) + _TINY
            self.weights = self.weights._replace(band=band, clear=(~leaks).astype(np.float32))

    def masked_levels(self) -> Floats:
        """Carriers x channels: the power of the masked tones, spread over the band, against the noise."""
        masked = self._band_weights * (1 - self.weights.clear)
        if not masked.any():
            return np.zeros(self.spectra.shape[:2])
        return np.asarray(np.vecdot(self.spectra, masked[:, None]) / self.frame_count)

    def bins_per_frame(self) -> Floats:
        """How many independent samples one frame adds to the comparison of band and noise."""
        return np.asarray(1 / ((self._band_weights**2).sum(axis=1) + 1 / self._flanks[0].sum()))

    def presence(self) -> tuple[Booleans, Floats]:
        """Carriers x channels: whether the carrier shows, and its signal-to-noise ratio in 200 Hz."""
        spectra = self._unfiltered()
        floors = np.stack([_median(spectra[..., flank]) for flank in self._flanks], axis=-1)
        floors = np.where(self._flank_exists[:, None], floors, np.inf)
        sides = floors.reshape(*floors.shape[:2], 2, 2).min(axis=-1)
        # Above the floor on both sides: the skirt of a neighbour is above it on one.
        louder_side = np.where(np.isfinite(sides), sides, 0).max(axis=-1)
        relative = spectra / louder_side[..., None]
        shows = np.empty(spectra.shape[:2], dtype=bool)
        for (baud, width_hz), rows in self._alike.items():
            own = relative[rows]
            shows[rows] = self._shows_msk(own, baud) if baud else self._shows_line(own, width_hz)
        in_band = np.abs(self._offset_hz) <= self._half_widths_hz[:, None, None]
        excess = ((spectra / sides.min(axis=-1, keepdims=True) - 1) * in_band).sum(axis=-1)
        return shows, excess * self._offset_hz[1] / SNR_BANDWIDTH_HZ

    def _unfiltered(self) -> Floats:
        return np.asarray(np.multiply(self.spectra, self._unfilter, order="C") + _TINY)

    def _shows_msk(self, relative: Floats, baud: float) -> Booleans:
        """A continuous, even hump. Medians ignore the lines of mains harmonics."""
        reach = max(2, round(0.3 * baud / self._offset_hz[1]))
        upper, lower = _median(relative[..., : reach + 1]), _median(relative[..., -reach:])
        scatter = 1.25 * np.sqrt((1 / reach + 1 / self._flanks[0].sum()) / max(self.frame_count, 1))
        weaker, stronger = np.minimum(upper, lower), np.maximum(upper, lower)
        # What leaks from a very strong line looks like a hump too, but lies far below that line.
        peak = relative[..., np.abs(self._offset_hz) <= _HUM_SPACING_HZ].max(axis=-1)
        return np.asarray(
            (weaker > 1.5 * np.exp(3 * scatter)) & (stronger < 4 * weaker) & (peak < 100 * weaker)
        )

    def _shows_line(self, relative: Floats, half_width_hz: float) -> Booleans:
        """A single line, and not one of a row of mains harmonics."""
        distance_hz = np.abs(self._offset_hz)
        may_be_line = distance_hz <= half_width_hz - KEYING_WIDTH_HZ + self._offset_hz[1] / 2
        peak = relative[..., may_be_line].max(axis=-1)
        beside = distance_hz > half_width_hz + KEYING_WIDTH_HZ
        beside &= distance_hz <= half_width_hz + _HUM_SPACING_HZ
        sides = (self._offset_hz < 0, self._offset_hz > 0)
        beyond_noise = 3 + 16 / max(self.frame_count, 1)
        limits = []
        for side in sides:
            levels = relative[..., beside & side]
            # The skirt of a strong tone on the other side is highest at its near end, and is no tooth.
            is_skirt = levels.argmax(axis=-1) == distance_hz[beside & side].argmin()
            tooth = levels.max(axis=-1)
            limits.append(np.where((tooth > beyond_noise) & ~is_skirt, 30, 4) * tooth)
        return np.asarray((peak > beyond_noise) & (peak > np.minimum(*limits)))

    def _passband(self, carrier: Carrier, half_width_hz: float) -> Floats:
        position = np.minimum(np.abs(self._offset_hz) / half_width_hz, 1.0)
        # For MSK this is close to the matched filter. A line may sit anywhere in its band, so that is flat.
        return np.asarray(np.cos(np.pi / 2 * position ** (1 if carrier.modulation == "msk" else 6)))

    def _mixed_flanks(self, shares: Floats) -> Floats:
        weights = shares / shares.sum(axis=1, keepdims=True) @ self._flank_means * self._unfilter
        return np.asarray(weights, np.float32)


def _median(values: Floats) -> Floats:
    """Over the last axis; several times quicker than numpy's on short rows."""
    ordered = np.sort(values)
    length = values.shape[-1]
    return np.asarray((ordered[..., length // 2] + ordered[..., (length - 1) // 2]) / 2)
