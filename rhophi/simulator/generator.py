"""A scene as a seamless stream of raw samples."""

import itertools
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.stream import Block, StreamInfo, to_unix_ns
from rhophi.simulator.bench import Bench
from rhophi.simulator.grounded_wire import wire_source
from rhophi.simulator.natural import NaturalField
from rhophi.simulator.near_sources import NearSourcePickup
from rhophi.simulator.noise import AtmosphereField, Bursts, MainsPickup, SensorNoise
from rhophi.simulator.parts import CHUNK_LENGTH, FilteredFields, Part
from rhophi.simulator.rig_faults import FaultyRig, with_crosstalk
from rhophi.simulator.scene import Dropout, Scene
from rhophi.simulator.transmitters import TransmitterField
from rhophi.simulator.truth import raw_per_nt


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
    rig = FaultyRig(scene, _all_parts)
    chunks: Iterator[Floats] = (
        rig.render(np.arange(start, start + CHUNK_LENGTH) / scene.true_rate_hz)
        for start in itertools.count(0, CHUNK_LENGTH)
    )
    if scene.crosstalk:
        chunks = with_crosstalk(scene, chunks)
    clip_levels = np.array([[sensor.clip_level] for sensor in scene.sensors], np.float32)
    for start in itertools.count(0, CHUNK_LENGTH):
        if total is not None and start >= total:
            return
        samples = np.clip(next(chunks), -clip_levels, clip_levels)
        block = Block(start, samples if total is None else samples[:, : total - start])
        yield from _drop_samples(block, scene.dropouts, scene.sample_rate_hz)


def _raw_parts(scene: Scene) -> list[Part]:
    def rng(*key: int) -> np.random.Generator:
        """A stream of its own for each part, so that adding one leaves the others as they were."""
        return np.random.default_rng([scene.seed, *key])

    if scene.same_signal is not None:
        return [SensorNoise(scene, rng(2)), Bench(scene, scene.same_signal, rng(7))]
    if scene.wires is not None:
        from rhophi.simulator.wires import ambient_scene, wire_parts

        return [*_raw_parts(ambient_scene(scene, scene.wires)), *wire_parts(scene, scene.wires, rng(18))]
    fields: list[Part] = [TransmitterField(each, rng(1, n)) for n, each in enumerate(scene.transmitters)]
    parts: list[Part] = [
        SensorNoise(scene, rng(2)),
        FilteredFields(
            [AtmosphereField(scene, rng(3)), *fields], partial(raw_per_nt, scene), scene.true_rate_hz
        ),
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


def _all_parts(scene: Scene) -> list[Part]:
    near = [
        NearSourcePickup(scene, source, np.random.default_rng([scene.seed, 19, number]))
        for number, source in enumerate(scene.near_sources if scene.same_signal is None else ())
    ]
    return [*_raw_parts(scene), *near]


def _drop_samples(block: Block, dropouts: Sequence[Dropout], rate_hz: float) -> Iterator[Block]:
    position = block.start_index
    for dropout in sorted(dropouts, key=lambda each: each.at_s):
        first_lost = min(round(dropout.at_s * rate_hz), block.end_index)
        if position < first_lost:
            yield block.between(position, first_lost)
        position = max(position, round((dropout.at_s + dropout.length_s) * rate_hz))
    if position < block.end_index:
        yield block.between(position, block.end_index)
