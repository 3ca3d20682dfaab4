"""A scene as a seamless stream of raw samples."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
import scipy.fft

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.simulator.bench import SignalGenerator
from rhophi.simulator.grounded_wire import wire_source
from rhophi.simulator.natural import NaturalField
from rhophi.simulator.noise import AtmosphereField, Bursts, MainsPickup, SensorNoise
from rhophi.simulator.scene import Dropout, Scene
from rhophi.simulator.transmitters import TransmitterField
from rhophi.simulator.truth import card_response, raw_per_nt

_FILTER_TAPS = 4096
_FFT_LENGTH = 32768
CHUNK_LENGTH = _FFT_LENGTH - _FILTER_TAPS


class Part(Protocol):
    """One ingredient of a scene. It is called for consecutive stretches of time."""

    def render(self, time_s: Floats) -> Floats: ...


def scene_info(scene: Scene) -> StreamInfo:
    return StreamInfo(
        "the simulator",
        scene.sample_rate_hz,
        len(scene.channels),
        to_unix_ns(scene.start_time),
        full_scale=1.0,
        input_names=scene.channel_names,
    )


def scene_blocks(scene: Scene, length_s: float | None = None) -> Iterator[Block]:
    """Without a length the stream never ends. Dropouts are jumps in the sample index."""
    total = None if length_s is None else round(length_s * scene.sample_rate_hz)
    parts = _raw_parts(scene)
    clip_levels = np.array([[sensor.clip_level] for sensor in scene.sensors], np.float32)
    for start in itertools.count(0, CHUNK_LENGTH):
        if total is not None and start >= total:
            return
        time_s = np.arange(start, start + CHUNK_LENGTH) / scene.true_rate_hz
        samples = np.clip(_sum(parts, time_s), -clip_levels, clip_levels)
        block = Block(start, samples if total is None else samples[:, : total - start])
        yield from _drop_samples(block, scene.dropouts, scene.sample_rate_hz)


def _raw_parts(scene: Scene) -> list[Part]:
    def rng(*key: int) -> np.random.Generator:
        """A stream of its own for each part, so that adding one leaves the others as they were."""
        return np.random.default_rng([scene.seed, *key])

    if scene.same_signal is not None:
        generator = SignalGenerator(scene.same_signal, scene.true_rate_hz, rng(7))
        return [SensorNoise(scene, rng(2)), _Ground(scene, [generator])]
    if scene.wires is not None:
        from rhophi.simulator.wires import ambient_scene, wire_parts

        return [*_raw_parts(ambient_scene(scene, scene.wires)), *wire_parts(scene, scene.wires, rng(18))]
    fields: list[Part] = [TransmitterField(each, rng(1, n)) for n, each in enumerate(scene.transmitters)]
    parts: list[Part] = [
        SensorNoise(scene, rng(2)),
        _Ground(scene, [AtmosphereField(scene, rng(3)), *fields]),
    ]
    if scene.mains is not None:
        parts.append(MainsPickup(scene, scene.mains, rng(4)))
    if scene.natural is not None and scene.shares_its_field:
        from rhophi.simulator.shared_field import SharedField

        parts.append(SharedField(scene, scene.natural))
    elif scene.natural is not None:
        parts.append(NaturalField(scene, scene.natural, rng(5)))
    if any(sensor.bursts_per_s for sensor in scene.channels.values()):
        parts.append(Bursts(scene, rng(6)))
    if scene.controlled_source is not None:
        parts.append(wire_source(scene, scene.controlled_source, rng(17)))
    return parts


def _sum(parts: Sequence[Part], time_s: Floats) -> Floats:
    total = parts[0].render(time_s)
    for part in parts[1:]:
        total = total + part.render(time_s)
    return total


class _Ground:
    """Hx and Hy into raw inputs, by overlap-save filtering. Exact from rate/200 up to 0.99 of Nyquist."""

    def __init__(self, scene: Scene, fields: Sequence[Part]) -> None:
        self._fields = fields
        frequency_hz = np.fft.rfftfreq(_FILTER_TAPS, 1 / scene.true_rate_hz)
        frequency_hz[0] = frequency_hz[1] / 100
        if scene.same_signal is None:
            response = raw_per_nt(scene, frequency_hz)
        else:
            response = card_response(scene, frequency_hz)[:, None].repeat(2, axis=1)
        taps = np.fft.fftshift(np.fft.irfft(response), axes=-1)
        taper = np.kaiser(_FILTER_TAPS + 1, 10.0)[:-1]
        self._filters = np.fft.rfft(taps * taper, _FFT_LENGTH).astype(np.complex64)
        # The field runs ahead by the filter's delay, so that the output is steady from its first sample.
        self._lead_s = _FILTER_TAPS / scene.true_rate_hz
        self._history = _sum(fields, np.arange(_FILTER_TAPS) / scene.true_rate_hz)

    def render(self, time_s: Floats) -> Floats:
        field_nt = np.concatenate([self._history, _sum(self._fields, time_s + self._lead_s)], axis=1)
        self._history = field_nt[:, -_FILTER_TAPS:]
        hx, hy = scipy.fft.rfft(field_nt)
        raw: Floats = scipy.fft.irfft(self._filters[:, 0] * hx + self._filters[:, 1] * hy)
        return raw[:, _FILTER_TAPS:]


def _drop_samples(block: Block, dropouts: Sequence[Dropout], rate_hz: float) -> Iterator[Block]:
    position = block.start_index
    for dropout in sorted(dropouts, key=lambda each: each.at_s):
        first_lost = min(round(dropout.at_s * rate_hz), block.end_index)
        if position < first_lost:
            yield block.between(position, first_lost)
        position = max(position, round((dropout.at_s + dropout.length_s) * rate_hz))
    if position < block.end_index:
        yield block.between(position, block.end_index)
