"""Half-overlapping Hann windows, reduced to the harmonics of one frequency and the noise beside them."""

from dataclasses import dataclass, fields

import numpy as np
import scipy.fft

from rhophi.core.arrays import Booleans, Complexes, Floats, Integers
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.cascade import Stretch, join, no_samples
from rhophi.dsp.controlled.tuning import SourceTuning

TINY_POWER = 1e-60

HARMLESS_CLIPPED_SHARE = 1e-4
CONSTANT_SHARE = 1e-12
_CURVATURE_BELOW_CYCLES = 16.5  # its leak falls as the fourth power of the cycles in a window


@dataclass(frozen=True)
class CycleWindows:
    """Consecutive windows. Arrays run from windows to channels, in field units along each sensor."""

    time_s: Floats  # of the middle, from the start of the visit
    lines: Complexes  # x harmonics x: peak amplitudes, turned back by the listed frequency
    floor: Floats  # x harmonics x: the noise power to expect in `lines`
    sides: Floats  # x 2 x: the power two bins below and above the fundamental
    rivals: Floats  # x rivals x 2 x
    hum: Floats  # x harmonics x: the power where hum on a line would also show
    pairs: Complexes  # x sets x: upper times lower sideband, turned back as the fundamental's square
    clipped: Booleans
    dead: Booleans
    missing: Booleans  # in part only

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: slice) -> "CycleWindows":
        return CycleWindows(*(getattr(self, each.name)[which] for each in fields(self)))

    def __add__(self, later: "CycleWindows") -> "CycleWindows":
        pairs = ((getattr(self, each.name), getattr(later, each.name)) for each in fields(self))
        return CycleWindows(*map(np.concatenate, pairs))


def _curvature_probe(tuning: SourceTuning) -> tuple[Floats, Floats]:
    """Weights that measure the curvature of an electrode's drift, and the parabola that they read as 1.

    Windows start at the same point of the wave, so what a curve leaks into a line is the same in all of them:
    a bias of milliradians at the lowest frequencies, which no scatter reveals.
    """
    position = np.arange(tuning.length) - (tuning.length - 1) / 2
    half_length = tuning.rate_hz / tuning.carrier.frequency_hz
    half_length *= round(tuning.length / half_length / 2)

    def mean_over(length: float) -> Floats:
        inside = np.clip(length / 2 + 0.5 - np.abs(position), 0, 1)
        return np.asarray(inside / inside.sum())

    # Both means are over whole cycles, so their difference holds none of the signal.
    bulge = mean_over(2 * half_length) - mean_over(half_length)
    return bulge, position**2 / (bulge @ position**2)


def _paired(spectrum: Complexes, upper: Integers, lower: Integers) -> Complexes:
    """Upper times lower sideband. A gain makes them equal, so each product gets the power of the weaker."""
    above, below = spectrum[upper], spectrum[np.abs(lower)]
    sizes = np.abs([above, below])
    balance = sizes.min(axis=0) / (sizes.max(axis=0) + TINY_POWER)
    return np.asarray(above * np.where(lower[:, None] < 0, below.conj(), below) * balance)


class WindowCutter:
    def __init__(self, tuning: SourceTuning, calibration: Calibration) -> None:
        self._tuning = tuning
        self._factors = calibration.factors(tuning.frequencies_hz).T
        self._unmixing = calibration.unmixing(tuning.frequencies_hz)
        position = np.arange(tuning.length)
        self._taper = (1 - np.cos(2 * np.pi * position / tuning.length)) * 2 / tuning.length
        self._ramp = (position - position.mean()) / (tuning.length - tuning.hop)
        self._cycles_per_sample = tuning.frequencies_hz / tuning.rate_hz
        probes = np.append(
            self._cycles_per_sample, self._cycles_per_sample[0] + np.array([-2, 2]) / tuning.length
        )
        self._kernel = np.exp(-2j * np.pi * np.outer(position, probes)).view(float)
        is_short = tuning.window_s * tuning.carrier.frequency_hz < _CURVATURE_BELOW_CYCLES
        self._curvature = _curvature_probe(tuning) if is_short else None
        self.restart(0.0)

    def restart(self, first_sample_s: float) -> None:
        self._first_sample_s = first_sample_s
        self._waiting = [no_samples(self._factors.shape[1])]
        self._waiting_count = self._spent_count = 0

    def feed(self, stretch: Stretch) -> list[CycleWindows]:
        """One at a time, so that the arithmetic is the same however the stream was cut."""
        tuning = self._tuning
        self._waiting.append(stretch)
        self._waiting_count += stretch.length
        if self._waiting_count < tuning.length:
            return []
        waiting = join(*self._waiting)
        starts = range(0, waiting.length - tuning.length + 1, tuning.hop)
        windows = [self._reduce(waiting.cut(at, at + tuning.length), self._spent_count + at) for at in starts]
        spent = len(starts) * tuning.hop
        self._waiting = [waiting.cut(spent)]
        self._waiting_count -= spent
        self._spent_count += spent
        return windows

    def _reduce(self, stretch: Stretch, start: int) -> CycleWindows:
        tuning, samples = self._tuning, stretch.samples
        if self._curvature is not None:
            bulge, parabola = self._curvature
            samples = samples - np.outer((samples - samples[:, :1]) @ bulge, parabola)  # 0 for a dead channel
        # Each half holds whole cycles, so this takes out an electrode's drift and none of the signal.
        early, late = samples[:, : tuning.hop].mean(axis=1), samples[:, -tuning.hop :].mean(axis=1)
        tapered = samples - ((early + late) / 2)[:, None]
        tapered -= np.outer(late - early, self._ramp)
        tapered *= self._taper
        turn_back = np.exp(-2j * np.pi * (start * self._cycles_per_sample % 1))
        probed = (tapered @ self._kernel).view(complex).T
        raw = probed[:-2] if self._unmixing is None else np.einsum("hij,hj->hi", self._unmixing, probed[:-2])
        lines = raw * turn_back[:, None] * self._factors

        spectrum, gains = scipy.fft.rfft(tapered).T, np.abs(self._factors) ** 2
        beside = np.abs(spectrum[tuning.floor_bins]) ** 2 * gains[:, None]
        floor = np.median(beside, axis=1) / (np.log(2) if beside.shape[1] > 2 else 1.0) + TINY_POWER
        rival_bins = np.array([rival.bins for rival in tuning.rivals], dtype=int).reshape(-1, 2)
        hum = [np.abs(spectrum[list(bins or ())]).max(axis=0, initial=0.0) ** 2 for bins in tuning.hum_bins]
        pairs = tuning.sideband_sets @ _paired(spectrum, *tuning.sidebands)

        damage = np.zeros(len(samples)) if stretch.damage is None else stretch.damage.mean(axis=1)
        dead = np.ptp(samples, axis=1) <= CONSTANT_SHARE * np.abs(early)
        return CycleWindows(
            np.array([self._first_sample_s + (start + tuning.length / 2) / tuning.rate_hz]),
            np.where(dead, 0, lines)[None],
            np.where(dead, TINY_POWER, floor)[None],
            (np.abs(probed[-2:]) ** 2 * gains[0])[None],
            (np.abs(spectrum[rival_bins]) ** 2 * gains[0])[None],
            (np.array(hum) * gains)[None],
            (pairs * (turn_back[0] * self._factors[0]) ** 2)[None],
            (damage > HARMLESS_CLIPPED_SHARE)[None],
            dead[None],
            (np.isnan(damage) & (~dead | dead.all()))[None],
        )
