"""Phase-locked loops that regenerate each carrier (after LaFleche & Jensen 1982).

MSK has no carrier line, but its square has two, at twice the carrier offset plus and minus half the baud.
One second-order loop follows each. Their mean phase is twice the carrier's and their difference is the
bit clock. A time signal or plain carrier is the case of zero baud; squaring also removes WWVB's flips.
"""

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.core.site import Site
from rhophi.dsp.carriers.frames import FRAME_LENGTH
from rhophi.dsp.common.matrices import squared_magnitude
from rhophi.dsp.common.transmitters import search_width_hz

UPDATES_PER_FRAME = 4
_UPDATE_LENGTH = FRAME_LENGTH // UPDATES_PER_FRAME
PHASE_GAIN = 0.2  # with the next, a loop bandwidth near 1 Hz
FREQUENCY_GAIN = 0.02
_SEARCH_FRAMES = 8
_LATER_SEARCH_EVERY = 4  # frames; a search costs more than following sixteen carriers
_SEARCH_OVERSAMPLING = 4
_LINE_PAIR_THRESHOLD = 7.0  # over the mean floor; noise reaches either once in 10,000 searches
_SINGLE_LINE_THRESHOLD = 14.0
LOCK_SMOOTHING = 0.25  # per frame
_FIRST_QUALITY, UNLOCK_BELOW = 0.6, 0.15
_FIRM_LEVEL = 0.22  # of the mean power; each line of clean MSK has 0.4
STRETCHES_PER_FRAME = 8
_SAMPLES = np.arange(FRAME_LENGTH, dtype=np.float32)
_STRETCH_OF_SAMPLE = _SAMPLES // (FRAME_LENGTH // STRETCHES_PER_FRAME)
_ALTERNATE_STRETCHES = np.array([n == _STRETCH_OF_SAMPLE % 2 for n in (0, 1)], np.complex64)


def phasor(phase_rad: Floats) -> Complexes:
    """exp(i phase) in single precision, where numpy's sine is vectorised."""
    angle = phase_rad.astype(np.float32, copy=False)
    result = np.empty(angle.shape, dtype=np.complex64)
    np.cos(angle, out=result.real)
    np.sin(angle, out=result.imag)
    return result


class LoopBank:
    """Arrays are carriers x the upper and lower line."""

    def __init__(self, site: Site, baseband_rate_hz: float) -> None:
        carriers, max_clock_error_ppm = site.carriers, site.demodulation.max_clock_error_ppm
        count = len(carriers)
        self._rate_hz = baseband_rate_hz
        self.baud = np.array([each.baud if each.modulation == "msk" else 0.0 for each in carriers])
        self._search_hz = [search_width_hz(each.frequency_hz, max_clock_error_ppm) for each in carriers]
        self._history = np.zeros((count, _SEARCH_FRAMES * FRAME_LENGTH), dtype=np.complex64)
        self._history_frames = np.zeros(count, dtype=int)
        self.locked: Booleans = np.zeros(count, dtype=bool)
        self.locked_frames = np.zeros(count, dtype=np.int64)
        # Only ever changed in place, since C shares it. Steps are per sample, travel since the lock began.
        self.state = np.zeros((count, 5, 2))
        views = self.state.swapaxes(0, 1)
        self._phase_rad, self._step_rad, self._level, self._quality, self._travel_rad = views

    def restart(self) -> None:
        """After a gap the phase is unknown."""
        self.locked[:] = False
        self._history_frames[:] = 0

    def regenerate(self, narrow: Complexes, wide: Complexes) -> Complexes:
        """Clean copies of the carriers with their modulation, zero where a loop is not locked.

        Both arguments are carriers x samples: the signal with and without its narrow filter.
        """
        squared = narrow * narrow
        for n in self.unlocked():
            self.search(n, squared[n])
        return self._copies(narrow, wide, self._track(squared)) if self.locked.any() else np.zeros_like(wide)

    def last_reference(self, narrow: Complexes, wide: Complexes) -> Complexes:
        """Much the same copies of the frame that the loops have just been through, from their state now."""
        end_rad, step_rad = np.array([self._phase_rad, self._step_rad], dtype=np.float32)[..., None]
        return self._copies(narrow, wide, end_rad + step_rad * (_SAMPLES - FRAME_LENGTH))

    def _copies(self, narrow: Complexes, wide: Complexes, phases_rad: Floats) -> Complexes:
        upper_rad, lower_rad = phases_rad.swapaxes(0, 1)
        carrier, reference = phasor((upper_rad + lower_rad) / 4), np.zeros_like(wide)
        msk, keyed = self.locked & (self.baud > 0), self.locked & (self.baud == 0)
        if msk.any():
            reference[msk] = _remodulate(wide[msk], carrier[msk], (upper_rad[msk] - lower_rad[msk]) / 4)
        if keyed.any():
            reference[keyed] = _rekey(narrow[keyed], carrier[keyed])
        return reference

    def offset_and_baud(self) -> tuple[Floats, Floats]:
        """Each carrier's offset in Hz and its baud, by the converter's clock, over the whole lock."""
        samples = np.maximum(self.locked_frames, 1) * FRAME_LENGTH
        upper_hz, lower_hz = self._travel_rad.T / samples * self._rate_hz / (2 * np.pi)
        return (upper_hz + lower_hz) / 4, upper_hz - lower_hz

    def is_firm(self, narrow: Complexes) -> Booleans:
        """Locked for some frames, on lines as strong as this signal would give if it were MSK."""
        is_strong = self._level.min(axis=1) > _FIRM_LEVEL * squared_magnitude(narrow).mean(axis=1)
        is_steady = (self._quality.min(axis=1) > _FIRST_QUALITY) & (self.locked_frames > 2)
        return np.asarray(self.locked & is_strong & is_steady)

    def unlocked(self) -> list[int]:
        return [n for n, is_locked in enumerate(self.locked.tolist()) if not is_locked]

    def search(self, n: int, squared: Complexes) -> None:
        """Look for the lines in the last few seconds, and start the loop at them."""
        self._history[n] = np.concatenate([self._history[n, FRAME_LENGTH:], squared])
        self._history_frames[n] += 1
        if self._history_frames[n] > _SEARCH_FRAMES and self._history_frames[n] % _LATER_SEARCH_EVERY:
            return
        recent = self._history[n, -min(self._history_frames[n], _SEARCH_FRAMES) * FRAME_LENGTH :]
        steps_rad = self._find_lines(recent, self.baud[n], self._search_hz[n])
        if steps_rad is None:
            return
        from_frame_start = np.arange(len(recent)) - (len(recent) - FRAME_LENGTH)
        lines = np.exp(-1j * np.outer(steps_rad, from_frame_start)) @ recent / len(recent)
        self._phase_rad[n], self._step_rad[n], self._level[n] = np.angle(lines), steps_rad, np.abs(lines)
        self._quality[n], self._travel_rad[n] = _FIRST_QUALITY, 0.0
        self.locked[n], self.locked_frames[n], self._history_frames[n] = True, 0, 0

    def _find_lines(self, squared: Complexes, baud: float, search_hz: float) -> Floats | None:
        length = _SEARCH_OVERSAMPLING * len(squared)
        power = squared_magnitude(np.fft.fft(squared.astype(complex), length))
        bin_hz = self._rate_hz / length
        line_offsets_hz = np.array([baud / 2, -baud / 2])

        def around_lines(reach_hz: float) -> Integers:
            reach, centres = int(reach_hz / bin_hz), np.round(line_offsets_hz / bin_hz).astype(int)
            return np.asarray(centres[:, None] + np.arange(-reach, reach + 1))

        floor = np.median(power[around_lines(2 * search_hz + 15.0)]) / np.log(2)
        candidates = around_lines(2 * search_hz)
        strength = power[candidates].min(axis=0)
        if strength.max() <= floor * (_LINE_PAIR_THRESHOLD if baud else _SINGLE_LINE_THRESHOLD):
            return None
        peaks = candidates[:, strength.argmax()]
        below, top, above = np.sqrt(power[peaks + np.array([[-1], [0], [1]])])
        between = np.clip((above - below) / np.maximum(2 * (2 * top - above - below), 1e-6 * top), -1, 1)
        lines_hz = np.mean((peaks + between) * bin_hz - line_offsets_hz) + line_offsets_hz
        return np.asarray(2 * np.pi * lines_hz / self._rate_hz)

    def _track(self, squared: Complexes) -> Floats:
        """Run the loops through one frame. Returns carriers x lines x samples of phase."""
        start_rad, step_rad = np.array([self._phase_rad, self._step_rad], dtype=np.float32)[..., None]
        free_rad = start_rad + step_rad * _SAMPLES
        oscillators, stretches = phasor(free_rad), (UPDATES_PER_FRAME, _UPDATE_LENGTH)
        dumps = np.vecdot(oscillators.reshape(-1, 2, *stretches), squared.reshape(-1, 1, *stretches))
        dumps /= _UPDATE_LENGTH
        # Dividing by the usual level lets the loop coast while a time signal is keyed off.
        sizes = np.abs(dumps)
        dumps = dumps / np.maximum(sizes, self._level[..., None] + 1e-30)

        steer_rad, drift_rad, agreement = np.zeros((3, *self._phase_rad.shape))
        steering_rad = np.empty(dumps.shape, dtype=np.float32)
        for update in range(UPDATES_PER_FRAME):
            error = dumps[..., update] * np.exp(-1j * steer_rad)
            agreement += error.real / UPDATES_PER_FRAME
            steering_rad[..., update] = steer_rad + PHASE_GAIN * error.imag
            drift_rad += FREQUENCY_GAIN * error.imag
            steer_rad = steering_rad[..., update] + drift_rad

        advance_rad = self._step_rad * FRAME_LENGTH + steer_rad
        self._phase_rad[:] = (self._phase_rad + advance_rad) % (2 * np.pi)
        self._step_rad += drift_rad / _UPDATE_LENGTH * self.locked[:, None]
        self._travel_rad += advance_rad
        self.locked_frames += 1
        self._level += LOCK_SMOOTHING / 2 * (np.minimum(sizes.mean(axis=-1), 3 * self._level) - self._level)
        self._quality += LOCK_SMOOTHING * (agreement - self._quality)
        self.locked &= self._quality.min(axis=1) >= UNLOCK_BELOW
        return np.asarray(free_rad + steering_rad.repeat(_UPDATE_LENGTH, axis=-1))


def _remodulate(signal: Complexes, carrier: Complexes, clock_rad: Floats) -> Complexes:
    """Decide MSK's bits as offset QPSK with half-sine pulses, and send them again."""
    still = signal * carrier.conj()
    pulses = phasor(clock_rad)
    half_turns = clock_rad / np.pi + FRAME_LENGTH * np.arange(0.5, len(signal), dtype=np.float32)[:, None]
    clean = np.empty_like(signal)
    for part, shift in ((np.real, 0.5), (np.imag, 0.0)):
        symbols = (half_turns + shift).astype(np.intp)
        bits = np.sign(np.bincount(symbols.ravel(), (part(still) * part(pulses)).ravel()))
        part(clean)[:] = bits.astype(np.float32).take(symbols) * part(pulses)
    return np.asarray(clean * carrier)


def _rekey(signal: Complexes, carrier: Complexes) -> Complexes:
    """Give the regenerated carrier the envelope, and sign, that the signal has in phase with it."""
    envelope = (signal * carrier.conj()).real
    return np.asarray(carrier * envelope / (np.abs(envelope).max(axis=1, keepdims=True) + 1e-30))


def demodulate(baseband: Complexes, reference: Complexes) -> Complexes:
    """Synchronous demodulation, returned as the matrix a a^H of the channels' amplitudes a.

    The two factors come from alternate stretches of the frame. They share no noise, so the product is
    unbiased, and it is the same whatever phase the reference happened to lock at.
    """
    halves = np.vecdot(reference[:, None, None] * _ALTERNATE_STRETCHES, baseband[:, :, None])
    product = halves[..., :1] * halves[..., 1].conj()[:, None]
    return np.asarray(product + product.conj().swapaxes(-1, -2))
