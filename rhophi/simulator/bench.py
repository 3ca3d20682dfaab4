"""A signal generator on all inputs at once or on one at a time, in place of the sensors."""

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.simulator.parts import FilteredFields
from rhophi.simulator.scene import SameSignal, Scene
from rhophi.simulator.truth import card_response

_NOISE_RMS, _PEAK = 0.1, 0.5  # of full scale
_LOWEST, _HIGHEST = 0.006, 0.47  # of the sample rate
_TONES = np.geomspace(_LOWEST, _HIGHEST, 11)
_SWEEP_SAMPLES = 100_000


class Bench:
    """Raw inputs. Those that are not driven at the moment are shorted."""

    def __init__(self, scene: Scene, kind: SameSignal, rng: np.random.Generator) -> None:
        self._scene, rate_hz = scene, scene.true_rate_hz
        generator = SignalGenerator(kind, rate_hz, rng)
        self._card = FilteredFields([generator], lambda hz: card_response(scene, hz)[:, None], rate_hz)

    def render(self, time_s: Floats) -> Floats:
        scene, raw = self._scene, self._card.render(time_s)
        if scene.driven:
            turns = (time_s // scene.driven_s % len(scene.driven)).astype(int)
            raw *= np.equal.outer(scene.channel_names, scene.driven)[:, turns]
        return raw


class SignalGenerator:
    """One row, as a share of full scale."""

    def __init__(self, kind: SameSignal, sample_rate_hz: float, rng: np.random.Generator) -> None:
        self._kind, self._rate_hz, self._rng = kind, sample_rate_hz, rng
        self._start_cycles = rng.random(len(_TONES))

    def render(self, time_s: Floats) -> Floats:
        index = time_s * self._rate_hz
        if self._kind == "noise":
            signal = _NOISE_RMS * self._rng.standard_normal(len(index))
        elif self._kind == "tones":
            signal = _PEAK * np.cos(2 * np.pi * (np.outer(index, _TONES) + self._start_cycles)).mean(axis=1)
        else:
            index = index % _SWEEP_SAMPLES
            cycles = index * (_LOWEST + (_HIGHEST - _LOWEST) * index / (2 * _SWEEP_SAMPLES))
            signal = _PEAK * np.sin(2 * np.pi * cycles)
        return np.array([signal], dtype=np.float32)
