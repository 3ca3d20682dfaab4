"""What the set-up page can ask for, and the state that it gets in reply."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from rhophi.core.errors import RhophiError
from rhophi.core.position import Position
from rhophi.core.site import Setup
from rhophi.core.stream import StreamInfo
from rhophi.daemon.web.setup.capture import Capture, Task, Watched, explained
from rhophi.daemon.web.setup.description import describe_site
from rhophi.daemon.web.setup.measurements import Measurements, with_carriers
from rhophi.daemon.web.setup.surveys import last_use, survey_named
from rhophi.formats.coordinates import parse_position
from rhophi.formats.site_editing import Keys
from rhophi.formats.site_file import load_site
from rhophi.survey.preparation import Findings
from rhophi.survey.preparation.levels import GOOD_LEVELS
from rhophi.survey.preparation.site_form import converters
from rhophi.survey.preparation.site_form.edited_site import EditedSite
from rhophi.survey.preparation.site_form.fields import typed_number, with_typed
from rhophi.survey.preparation.site_form.methods import METHODS
from rhophi.survey.preparation.site_form.rehearsal import scene_of, with_simulated_rig

_CLOSING_S = 2.0
_LONGEST_LISTENING_S = 86400
_MOST_INPUTS_SHOWN = 8  # a device with more is a software mixer, which invents the rest
# What a measurement rests on. It is no longer shown once that has changed.
_RESTS_ON = {
    "card": ("source",),
    "crosstalk": ("source",),
    "scan": ("source",),
    "check": ("source", "channels", "calibration", "carriers"),
}


class Order(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    action: Literal[
        "state", "method", "look", "converter", "type", "simulated_rig", "carriers", "card", "crosstalk",
        "use_calibration", "drop_calibration", "scan", "check", "go_on", "cancel", "start",
    ]  # fmt: skip
    on_the_bench: bool = False  # a generator is on the inputs, as the step in sight asks
    name: str = ""  # of a method, a converter or a survey
    detail: str = ""  # a converter's, as it was listed
    serial_device: str | None = None
    typed: dict[str, str] = Field(default_factory=dict)
    frequencies_hz: list[float] = Field(default_factory=list)
    place: str = ""
    seconds: str = ""  # of listening, as typed

    def position(self) -> Position | None:
        return parse_position(self.place) if self.place.strip() else None

    def listening_s(self) -> float | None:
        seconds = typed_number("Listen for", self.seconds) if self.seconds.strip() else None
        if seconds is not None and not 0 < seconds <= _LONGEST_LISTENING_S:
            raise RhophiError(f"listen for more than 0 s, and at most {_LONGEST_LISTENING_S} s")
        return seconds


class Preparation:
    """`started` is set once the user has chosen `survey` and pressed Start."""

    def __init__(self, site_path: Path, out: Path | None, started: threading.Event) -> None:
        self._site, self._out, self._started = EditedSite(site_path), out, started
        self._measurements, self._capture = Measurements(self._site), Capture(site_path.parent)
        self._lock = threading.Lock()
        self._found: list[converters.Converter] = []
        self._tasks: dict[str, tuple[Task, object]] = {}  # the last of each name, with what it rests on
        self._opened: tuple[object, StreamInfo] | None = None  # a [source], and what it gave
        self._described: tuple[object, dict[str, Any], Keys, Setup | None] = (None, {}, {}, None)
        self._last_use = last_use(site_path, out)
        self.survey: Path | None = None
        self.start_error: str | None = None
        self._begin(Task("look", self._look))

    def close(self) -> None:
        """A run needs the converter free. Ctrl-C does not wait for one that has fallen silent."""
        self._capture.close(None if self.survey else _CLOSING_S)

    @property
    def _measurement(self) -> Task | None:
        return next(
            (task for task, _ in self._tasks.values() if not task.is_over and task.name != "look"), None
        )

    def answer(self, order: Order) -> dict[str, Any]:
        with self._lock:
            if order.action in ("go_on", "cancel") and (task := self._measurement):
                task.answered.set() if order.action == "go_on" else task.cancel()
            elif order.action not in ("state", "go_on", "cancel"):
                self._carry_out(order)
            return self._state(order.on_the_bench)

    def _carry_out(self, order: Order) -> None:
        if self._started.is_set():
            raise RhophiError("the run is starting")
        if self._measurement is not None:
            raise RhophiError("a measurement is under way; wait for it, or cancel it")
        if mistake := self._description()[0].get("mistake"):
            raise RhophiError(mistake)
        site, measurements, seconds = self._site, self._measurements, order.listening_s()
        actions: dict[str, Callable[[], None]] = {
            "method": lambda: self._choose_method(order.name),
            "converter": lambda: self._choose_converter(order),
            "type": lambda: site.change(lambda keys: with_typed(keys, order.typed, site.file_names())),
            "simulated_rig": lambda: site.change(self._with_simulated_rig),
            "carriers": lambda: site.change(lambda keys: self._with_carriers(keys, order.frequencies_hz)),
            "look": lambda: self._begin(Task("look", self._look)),
            "card": lambda: self._begin(Task("card", partial(measurements.card, seconds))),
            "crosstalk": lambda: self._begin(Task("crosstalk", partial(measurements.card, seconds))),
            "use_calibration": self._use_doubted_calibration,
            "drop_calibration": lambda: site.change(
                lambda keys: {key: value for key, value in keys.items() if key != "calibration"}
            ),
            "scan": lambda: self._begin(Task("scan", partial(measurements.scan, order.position(), seconds))),
            "check": lambda: self._begin(Task("check", partial(measurements.check, seconds))),
            "start": lambda: self._start(order.name),
        }
        actions[order.action]()
        self.start_error = None

    def _begin(self, task: Task) -> None:
        if task.name in self._tasks and not self._tasks[task.name][0].is_over:
            return
        keys = self._site.keys() if task.name in _RESTS_ON else None
        self._tasks[task.name] = task, self._rests_on(task.name, keys or {})
        self._capture.begin(task)

    @staticmethod
    def _rests_on(name: str, keys: Keys) -> object:
        return [keys.get(each) for each in _RESTS_ON.get(name, ())]

    def _look(self, _: Task) -> Findings:
        self._found, lack = converters.find_converters()
        return Findings([], [lack] if lack else [])

    def _choose_method(self, name: str) -> None:
        if name not in METHODS:
            raise RhophiError(f"choose one of the methods {', '.join(METHODS)}")
        self._site.choose_method(name)

    def _choose_converter(self, order: Order) -> None:
        def with_it(keys: Keys) -> Keys:
            offered = self._found + converters.simulated_converters(keys)
            chosen = next(
                (each for each in offered if (each.name, each.detail) == (order.name, order.detail)), None
            )
            if chosen is None:
                raise RhophiError("that converter is no longer there; look again")
            if chosen.kind == "serial" and order.serial_device not in converters.SERIAL_DEVICES:
                raise RhophiError("choose which device is on that port")
            if chosen.kind != "serial" and chosen == converters.converter_in_use(offered, keys):
                return keys
            self._measurements.doubted_calibration = None
            return converters.with_converter(keys, self._site.folder, chosen, order.serial_device)

        self._site.change(with_it)

    def _with_simulated_rig(self, keys: Keys) -> Keys:
        if (scene := scene_of(keys, self._site.folder)) is None:
            raise RhophiError("no simulated scene is chosen")
        keys, response_tables = with_simulated_rig(keys, scene)
        self._site.add_files(response_tables)
        return keys

    def _with_carriers(self, keys: Keys, frequencies_hz: list[float]) -> Keys:
        findings = self._tasks["scan"][0].findings if "scan" in self._tasks else None
        return with_carriers(keys, frequencies_hz, findings.rows if findings else [])

    def _use_doubted_calibration(self) -> None:
        if (text := self._measurements.doubted_calibration) is None:
            raise RhophiError("there is no new calibration; measure the card again")
        self._measurements.use_calibration(text)

    def _start(self, name: str) -> None:
        load_site(self._site.path)
        self.survey = self._out or survey_named(self._site.folder, name.strip())
        self._started.set()

    def _state(self, is_on_the_bench: bool) -> dict[str, Any]:
        described, keys, setup = self._description()
        self._capture.watch(self._watched(setup, keys, is_on_the_bench) if setup else None)
        levels, problem = self._capture.levels, self._capture.problem
        if levels is not None and not is_on_the_bench:
            self._opened = keys.get("source"), levels.info
        last = self._last_use
        return {
            "site_name": str(self._site.path),
            "methods": {name: each._asdict() for name, each in METHODS.items()},
            "serial_devices": converters.SERIAL_DEVICES,
            "site": described,
            "good_levels": GOOD_LEVELS,
            "problem": problem,
            "levels": levels
            and not problem
            and {
                "meters": levels.meters(),
                "names": levels.info.input_names,
                "full_scale": levels.info.full_scale,
                "waveform_s": levels.waveform_s,
            },
            "tasks": {
                name: _task_state(task)
                for name, (task, basis) in self._tasks.items()
                if basis == self._rests_on(name, keys) or not task.is_over
            },
            "has_doubted_calibration": self._measurements.doubted_calibration is not None,
            "out": self._out and str(self._out),
            "last_survey": last and last.folder.name,
            "is_starting": self._started.is_set(),
            "start_error": self.start_error,
        }

    def _description(self) -> tuple[dict[str, Any], Keys, Setup | None]:
        """It reads every response table, so it is kept until a file or the converter has changed."""
        site = self._site
        stamps = [
            (each.stat().st_mtime_ns, each.stat().st_ino)
            for each in (site.path, site.folder)
            if each.exists()
        ]
        basis = stamps, self._found, self._opened
        if basis != self._described[0]:
            try:
                keys = site.keys() or {}
                info = self._opened[1] if self._opened and self._opened[0] == keys.get("source") else None
                described = describe_site(site, self._found, info)
                self._described = basis, described, keys, site.setup() if keys else None
            except Exception as error:
                self._described = basis, {"mistake": explained(error)}, {}, None
        return self._described[1:]

    def _watched(self, setup: Setup, keys: Keys, is_on_the_bench: bool) -> Watched | None:
        """All the inputs of a card are shown, so that the one with the signal can be found."""
        source = setup.site.source
        if source.driver == "soundcard" and not source.device:
            return None
        in_use = converters.converter_in_use(self._found, keys)
        count = in_use.input_count if in_use else None
        if count and count <= _MOST_INPUTS_SHOWN and source.inputs is None:
            site = setup.site.model_copy(update={"source": source.model_copy(update={"inputs": count})})
            setup = replace(setup, site=site)
        is_simulated_bench = is_on_the_bench and source.driver == "simulator"
        return Watched(setup, tuple(setup.site.channels) if is_simulated_bench else ())


def _task_state(task: Task) -> dict[str, Any]:
    findings = task.findings._asdict() if task.is_over and task.findings else {}
    return findings | {
        name: getattr(task, name) for name in ("is_over", "share_done", "prompt", "warnings", "error")
    }
