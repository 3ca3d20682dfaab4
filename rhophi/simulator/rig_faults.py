"""What a faulty rig does to raw samples: changes in time, an amplifier's rail, swapped cables, crosstalk."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.site.channels import direction_deg
from rhophi.simulator.fault_settings import SensorChange
from rhophi.simulator.parts import Part, sum_of
from rhophi.simulator.scene import Scene

_SLOPE_REACH = 64  # samples to each side; the slope is then exact up to 0.95 of Nyquist


class FaultyRig:
    """Each change plays the whole scene again, with the same random numbers and another sensor."""

    def __init__(self, scene: Scene, parts_of: Callable[[Scene], Sequence[Part]]) -> None:
        self._scene, self._rng = scene, np.random.default_rng([scene.seed, 21])
        self._usual = _Amplifiers(scene, parts_of)
        self._changes = []
        for row, (name, sensor) in enumerate(zip(scene.channel_names, scene.sensors, strict=True)):
            for number, change in enumerate(sensor.changes):
                changed = scene.changed(
                    channels=scene.channels | {name: sensor.model_copy(update=change.flaws)}
                )
                rng = np.random.default_rng([scene.seed, 20, row, number])
                spells = _Spells(change, scene.true_rate_hz, rng)
                self._changes.append((row, spells, _Amplifiers(changed, parts_of)))
        names = list(scene.channel_names)
        self._order = list(range(len(names)))
        for pair in scene.swapped if scene.same_signal is None else ():
            if set(pair) <= set(names):  # an emulated device may lack an input
                first, second = map(names.index, pair)
                self._order[first], self._order[second] = self._order[second], self._order[first]

    def render(self, time_s: Floats) -> Floats:
        raw = self._usual.render(time_s)
        for row, spells, changed in self._changes:
            weight = spells.render(time_s)
            raw[row] = (1 - weight) * raw[row] + weight * changed.render(time_s)[row]
        if self._scene.swapped:
            raw = raw[self._order]
        for row, sensor in enumerate(self._scene.sensors):
            if sensor.card_noise:
                raw[row] += sensor.card_noise * self._rng.standard_normal(len(time_s), dtype=np.float32)
        return raw


class _Amplifiers:
    """The output of sensors that lie as they really do, up to their rails."""

    def __init__(self, scene: Scene, parts_of: Callable[[Scene], Sequence[Part]]) -> None:
        turned = {
            name: each.model_copy(
                update={"azimuth_deg": direction_deg(name, each.azimuth_deg) + each.turned_deg}
            )
            for name, each in scene.channels.items()
            if each.turned_deg
        }
        self._parts = parts_of(scene.changed(channels=scene.channels | turned))
        self._rails = [None if scene.same_signal else sensor.rail for sensor in scene.sensors]

    def render(self, time_s: Floats) -> Floats:
        raw = sum_of(self._parts, time_s)
        for row, rail in zip(raw, self._rails, strict=True):
            if rail is not None:
                np.clip(row, -rail, rail, out=row)
        return raw


class _Spells:
    """From 0 to 1: how far a change is in force. Each stretch of `spell_s` has it with the chance `share`."""

    def __init__(self, change: SensorChange, rate_hz: float, rng: np.random.Generator) -> None:
        self._change, self._rng = change, rng
        self._spell_s = max(change.spell_s, 1 / rate_hz)
        self._last_spell, self._was_on = -1, False

    def render(self, time_s: Floats) -> Floats:
        change = self._change
        spells = (time_s // self._spell_s).astype(np.int64) - self._last_spell
        is_on = np.append(self._was_on, self._rng.random(spells[-1]) < change.share)
        self._last_spell, self._was_on = self._last_spell + spells[-1], is_on[-1]
        weight = is_on[spells] & (time_s >= change.on_s) & (time_s < (change.off_s or math.inf))
        ramp = np.clip((time_s - change.on_s) / change.ramp_s, 0, 1) if change.ramp_s else 1.0
        return np.asarray(weight * ramp, dtype=np.float32)


def with_crosstalk(scene: Scene, chunks: Iterator[Floats]) -> Iterator[Floats]:
    """A capacitive leak follows the slope of its source, so each chunk waits for the next one."""
    names = scene.channel_names
    resistive, capacitive = np.zeros((2, len(names), len(names)), np.float32)
    for leak in scene.crosstalk:
        if leak.source in names and leak.into in names:
            place = names.index(leak.into), names.index(leak.source)
            resistive[place] += leak.share
            capacitive[place] += leak.share_per_khz * scene.true_rate_hz / (2 * np.pi * 1000)
    # The slope of a band-limited signal, per sample, has the taps (−1)^n / n.
    lags = np.arange(-_SLOPE_REACH, _SLOPE_REACH + 1)
    taps = np.divide((-1.0) ** lags, lags, out=np.zeros(len(lags)), where=lags != 0) * np.kaiser(
        len(lags), 9.0
    )
    before: Floats | None = None
    for chunk, following in itertools.pairwise(chunks):
        if before is None:
            before = 2 * chunk[:, :1] - chunk[:, _SLOPE_REACH:0:-1]
        padded = np.hstack([before, chunk, following[:, :_SLOPE_REACH]])
        slopes = np.array([np.convolve(row, taps, "valid") for row in padded], dtype=np.float32)
        before = chunk[:, -_SLOPE_REACH:]
        yield chunk + resistive @ chunk + capacitive @ slopes
