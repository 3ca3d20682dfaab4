"""Constant, clipped or copied channels and a false rate, from short excerpts (looks) of the raw samples."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.core.problem import Problem
from rhophi.core.stream import Block
from rhophi.dsp.common.looks import Looks
from rhophi.dsp.common.raw_faults import is_clipped

_PERIOD_S = 0.93  # out of step with the seconds of a time signal
_EAGER_LOOKS, _LATER_PERIOD_S = 60, 3.72
_MIN_LOOK, _MAX_LOOK = 256, 2048
_MIN_CLIPPED_SAMPLES = 3
_LOOKS_TO_AGREE = 2  # of the last three, so that one sferic is no overload
_MIN_FLAT_TOP = 0.01  # of a look
_FLAT_TOPPED_SHARE = 0.05  # of the looks
_RAIL_WIDTHS = np.array(
    [2e-3, 2e-4, 2e-5]
)  # of a rail that the card's noise has blurred, as shares of the range
_INSIDE_WIDTHS = 16
_RAIL_EXCESS = 3.0  # of the samples on the rail over those just inside it; the crest of a sine has a third
_RAIL_SHARES = (0.02, 0.25)  # of a look; the plateau of a square wave, even a rounded one, holds more
_RANGE_STEPS, _MIN_LEVELS = 32, 130  # a wave of a longer period puts under 2 % of its samples on its crest
_SPECTRUM_LOOKS = 8
_TRUE_RATES_HZ = (16000, 22050, 32000, 48000, 96000, 192000)  # 44.1 and 88.2 kHz pass for their neighbours
_PASSBAND, _STOPBAND = (0.36, 0.43), (0.56, 0.63)  # of the true rate
_CLIFF_DB = 18.0  # a filter needs more than five poles to fall so far between them


def clipped_channel(name: str) -> Problem:
    return Problem("clipped", (name,), f"{name} is clipped: lower its gain, then repeat")


def same_signal(names: tuple[str, ...]) -> Problem:
    text = f"{' and '.join(names)} carry the same signal: remove any splitter; is the input mono?"
    return Problem("miswired", names, text)


def _has_flat_top(look: Floats, lowest: Floats, highest: Floats) -> Booleans:
    """Clipping where no limit is known: one extreme repeats in a signal whose other values hardly do."""
    found = np.zeros(len(look), dtype=bool)
    least_count = max(_MIN_CLIPPED_SAMPLES + 1, _MIN_FLAT_TOP * look.shape[1])
    for end, extremes in ((0, lowest), (-1, highest)):
        # Missing values have become zeros, which are no extreme.
        for row in np.flatnonzero(((look == extremes[:, None]).sum(axis=1) >= least_count) & (extremes != 0)):
            counts = np.unique(look[row], return_counts=True)[1]
            found[row] |= len(counts) > look.shape[1] / 8 and counts[end] >= 3 * np.percentile(counts, 90)
    return found


def _has_blurred_rail(look: Floats, lowest: Floats, highest: Floats) -> Booleans:
    """An amplifier clips before the card adds its noise: samples crowd at one end of a well-filled range."""
    places = (look - lowest[:, None]) / (highest - lowest + 1e-300)[:, None]
    found = np.zeros(len(look), dtype=bool)
    for depths in (places, 1 - places):
        on_rail = (depths < _RAIL_WIDTHS[:, None, None]).mean(axis=2)
        if (is_crowded := on_rail > _RAIL_SHARES[0]).any():
            inside = (depths < _INSIDE_WIDTHS * _RAIL_WIDTHS[:, None, None]).mean(axis=2) - on_rail
            found |= (is_crowded & (on_rail > _RAIL_EXCESS * inside)).any(axis=0) & (
                on_rail[0] < _RAIL_SHARES[1]
            )
    for row in np.flatnonzero(found):
        # Few levels are a coarse converter's, or those of a wave that repeats after a few samples.
        is_filled = len(np.unique((places[row] * _RANGE_STEPS).astype(int))) > 0.9 * _RANGE_STEPS
        found[row] = is_filled and len(np.unique(np.round(places[row] / _RAIL_WIDTHS[0]))) > _MIN_LEVELS
    return np.asarray(found & (lowest != 0) & (highest != 0))


class RawCheck:
    def __init__(self, names: Sequence[str], clip_levels: Floats, sample_rate_hz: float) -> None:
        self._names, self._clip_levels, self._rate_hz = names, clip_levels, sample_rate_hz
        self._length = min(max(round(sample_rate_hz / 10), _MIN_LOOK), _MAX_LOOK)
        self._looks = Looks(len(names), self._length, self._period_after)
        self._flat_topped_looks = np.zeros(len(names), dtype=int)
        self._problems: list[Problem] | None = None
        kinds = [name[0] for name in names]
        self._unlike_pairs = [
            (e, h) for e, h in permutations(range(len(names)), 2) if kinds[e] + kinds[h] == "eh"
        ]
        self._flat: deque[Booleans] = deque(maxlen=3)
        self._clipped: deque[Booleans] = deque(maxlen=3)
        self._copied: deque[Booleans] = deque(maxlen=3)
        self._cliffs_db: deque[Floats] = deque(maxlen=_SPECTRUM_LOOKS)
        self._true_rates_hz = [hz for hz in _TRUE_RATES_HZ if _STOPBAND[1] * hz < 0.45 * sample_rate_hz]
        self.top_hz = math.inf  # half the true rate, where the stated one is false

    def feed(self, block: Block) -> None:
        for look in self._looks.feed(block.samples):
            self._examine(look)
            self._problems = None

    def _period_after(self, look_count: int) -> int:
        return round((_PERIOD_S if look_count < _EAGER_LOOKS else _LATER_PERIOD_S) * self._rate_hz)

    def problems(self) -> list[Problem]:
        if self._problems is None:
            self._problems = self._find_problems()
        return list(self._problems)

    def _find_problems(self) -> list[Problem]:
        problems = []
        if dead := self._agreed(self._flat):
            text = f"{', '.join(dead)}: dead, the samples are constant; check the cable, amplifier and input"
            problems.append(Problem("dead", dead, text))
        problems += map(clipped_channel, self._agreed(self._clipped))
        for row in np.flatnonzero(
            self._flat_topped_looks >= max(_LOOKS_TO_AGREE, _FLAT_TOPPED_SHARE * self._looks.count)
        ):
            name = self._names[int(row)]
            text = f"{name} is clipped at one level: lower its gain, or give that level as its clip_level"
            problems.append(Problem("flat_topped", (name,), text))
        if copied := self._agreed(self._copied):
            problems.append(same_signal(copied))
        if self.top_hz < math.inf:
            text = (
                f"the band above about {self.top_hz / 1000:.0f} kHz is empty: unless a filter cuts it, the "
                f"card only pretends to {self._rate_hz:g} Hz; choose its direct device, or set its own rate"
            )
            problems.append(Problem("false_rate", (), text))
        return problems

    def _agreed(self, verdicts: deque[Booleans]) -> tuple[str, ...]:
        if not verdicts:
            return ()
        votes = np.sum(verdicts, axis=0)
        return tuple(name for name, count in zip(self._names, votes, strict=True) if count >= _LOOKS_TO_AGREE)

    def _examine(self, look: Floats) -> None:
        lowest, highest, limits = look.min(axis=1), look.max(axis=1), self._clip_levels
        flat, peak = lowest == highest, np.maximum(highest, -lowest)
        at_limit = peak >= limits
        if at_limit.any():
            at_limit = (np.abs(look) >= limits[:, None]).sum(axis=1) >= _MIN_CLIPPED_SAMPLES
        self._flat.append(flat)
        self._clipped.append(at_limit & is_clipped(peak, limits) & ~flat)
        is_topped = _has_flat_top(look, lowest, highest) | _has_blurred_rail(look, lowest, highest)
        self._flat_topped_looks += is_topped & ~at_limit
        self._copied.append(self._copies(look, flat))
        if self._true_rates_hz and not flat.all() and len(self._cliffs_db) < _SPECTRUM_LOOKS:
            self._cliffs_db.append(self._cliffs(look[~flat]))
            cliffs_db = np.median(self._cliffs_db, axis=0)
            is_false = len(self._cliffs_db) >= _LOOKS_TO_AGREE and cliffs_db.max() > _CLIFF_DB
            self.top_hz = self._true_rates_hz[int(cliffs_db.argmax())] / 2 if is_false else math.inf

    def _copies(self, look: Floats, flat: Booleans) -> Booleans:
        """Dipoles that equal a coil sample for sample, as a mono input does that is passed off as stereo."""
        copies = np.zeros(len(look), dtype=bool)
        for dipole, coil in self._unlike_pairs:
            if look[dipole, 0] == look[coil, 0] and not flat[dipole]:
                copies[[dipole, coil]] |= np.array_equal(look[dipole], look[coil])
        return copies

    def _cliffs(self, look: Floats) -> Floats:
        """For each rate that the card may truly have, the least fall of any channel across its edge."""
        power = np.abs(np.fft.rfft(look * np.blackman(self._length))) ** 2 + 1e-300

        def level(band: tuple[float, float], true_hz: float) -> Floats:
            first, last = (round(edge * true_hz / self._rate_hz * self._length) for edge in band)
            return np.asarray(np.log10(np.median(power[:, first : last + 1], axis=1)))

        def fall_db(true_hz: float) -> float:
            """A transmitter above the edge proves the band real, however quiet the rest of it is."""
            above = power[:, round(_STOPBAND[0] * true_hz / self._rate_hz * self._length) :]
            inside = level(_PASSBAND, true_hz)
            is_heard = np.log10(above.max(axis=1)) > inside + 1
            return 0.0 if is_heard.any() else float(10 * min(inside - level(_STOPBAND, true_hz)))

        return np.array([fall_db(hz) for hz in self._true_rates_hz])
