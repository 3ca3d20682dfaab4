"""A scene whose earth changes from station to station."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from threading import Event

from rhophi.core.reading import Element
from rhophi.core.stream import Block
from rhophi.simulator.generator import scene_blocks, scene_info
from rhophi.simulator.grounded_wire import is_from_wire, wire_true_value
from rhophi.simulator.replay import PacedSource
from rhophi.simulator.scene import Scene
from rhophi.simulator.truth import true_value

_MAX_SHARED_SPEED = 10_000.0  # beyond this, processes cannot keep in step


def _now(speed: float) -> datetime:
    """The same in every process that runs at this speed, whenever in the day it was started."""
    now = datetime.now(UTC)
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    return midnight + (now - midnight) * speed


class WalkingSource(PacedSource):
    """Each new station name stands on the scene's next earth; the last earth goes on for ever."""

    def __init__(self, scene: Scene, speed: float = 1.0) -> None:
        if scene.shares_its_field and speed <= _MAX_SHARED_SPEED:
            scene = scene.changed(start_time=_now(speed))
        super().__init__(scene_info(scene), (), speed)
        self.scene = scene
        self._places: dict[str, int] = {}
        self._station: str | None = None
        self._moves = 0

    def scene_at(self, station: str) -> Scene:
        earths = self.scene.walk_earths()
        return self.scene.changed(earth=earths[min(self._places.get(station, 0), len(earths) - 1)])

    def true_value(self, station: str, frequency_hz: float, element: Element) -> complex:
        scene = self.scene_at(station)
        if scene.controlled_source is not None and is_from_wire(scene.controlled_source, frequency_hz):
            return wire_true_value(scene, scene.controlled_source, frequency_hz, element)
        return true_value(scene, frequency_hz, element)

    def move_to(self, station: str) -> bool:
        """True if that is another place, so that the block just delivered does not belong there."""
        self._places.setdefault(station, len(self._places))
        left, self._station = self._station, station
        moved = left not in (None, station) and len(self.scene.walk_earths()) > 1
        self._moves += moved
        return moved

    def go_on(self, stations: Iterable[str], seed_shift: int) -> None:
        """After a restart at the last of these stations: the same earth, with other noise."""
        self._places = {station: place for place, station in enumerate(dict.fromkeys(stations))}
        self._moves = seed_shift

    def blocks(self, stop: Event) -> Iterator[Block]:
        end_index = 0
        while not stop.is_set():
            moves, shift = self._moves, end_index
            scene = self.scene_at(self._station or "")
            late_s = scene.start_late_s + shift / scene.true_rate_hz
            self._blocks = scene_blocks(scene.changed(seed=scene.seed + moves, start_late_s=late_s))
            for block in super().blocks(stop):
                end_index = block.end_index + shift
                yield Block(block.start_index + shift, block.samples)
                if self._moves != moves:
                    break
