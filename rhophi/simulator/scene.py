"""The model of a scene file: an earth, its sources, and an imperfect instrument."""

from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, model_validator

from rhophi.core.cross_section import Body, CrossSection, HostLayer
from rhophi.core.errors import RhophiError
from rhophi.core.limits import MIN_SAMPLE_RATE_HZ, StartTime
from rhophi.core.reading import ChannelName
from rhophi.core.site.carriers import Carrier
from rhophi.core.site.channels import CHANNEL_NAMES, WIRE_CHANNELS
from rhophi.core.site.controlled import Point, Wire, check_clear_of
from rhophi.core.site.remote import ClockSettings
from rhophi.core.site.section import Positive, Section, lower_keys, lower_word
from rhophi.core.site.station import StationSettings
from rhophi.earth.layered import Layer
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml
from rhophi.simulator.fault_settings import (
    NamedChannel,
    SceneCrosstalk,
    SceneNearSource,
    SensorChange,
    SensorFlaws,
)
from rhophi.simulator.wire_settings import SceneWires

_BUILT_IN = files("rhophi.simulator") / "scenes"
_MAX_OVERLAPPING_BURSTS = 10

SameSignal: TypeAlias = Literal["noise", "tones", "sweep"]


class SceneLayer(Section):
    rho_ohm_m: Positive
    thickness_m: Positive | None = None
    relative_permittivity: NonNegativeFloat = 0.0

    def as_layer(self) -> Layer:
        return Layer(self.rho_ohm_m, self.thickness_m, self.relative_permittivity)


class Earth(Section):
    layers: list[SceneLayer] = Field(min_length=1)  # as E along the strike sees them
    layers_across: list[SceneLayer] | None = Field(default=None, min_length=1)
    strike_deg: float = 0.0
    tipper_x: tuple[float, float] = (0.0, 0.0)  # real, imaginary
    tipper_y: tuple[float, float] = (0.0, 0.0)
    distortion: tuple[tuple[float, float], tuple[float, float]] = ((1.0, 0.0), (0.0, 1.0))  # of Ex and Ey
    # H here is (1 + anomaly) times the distant H. Above the corner the anomaly fades, as over a buried body.
    magnetic_anomaly: tuple[tuple[float, float], tuple[float, float]] = ((0.0, 0.0), (0.0, 0.0))
    magnetic_corner_hz: Positive | None = None
    dipole_factor: Positive = 1.0  # the dipoles laid here, over the length that their scale stands for
    bodies: tuple[Body, ...] = ()  # along the strike; distance grows towards strike_deg + 90
    stations_m: tuple[float, ...] = Field(default=(0.0,), min_length=1)

    @model_validator(mode="after")
    def _check_thicknesses(self) -> Self:
        for stack in filter(None, (self.layers, self.layers_across)):
            if any(layer.thickness_m is None for layer in stack[:-1]) or stack[-1].thickness_m is not None:
                raise ValueError("give thickness_m for every layer but the last")
        return self

    @model_validator(mode="after")
    def _check_bodies(self) -> Self:
        if self.bodies:
            has_permittivity = any(layer.relative_permittivity for layer in self.layers)
            if has_permittivity or self.layers_across or any((*self.tipper_x, *self.tipper_y)):
                raise ValueError("with bodies, leave out layers_across, the tipper and relative_permittivity")
            self.cross_section()
        return self

    def cross_section(self) -> CrossSection:
        layers = (HostLayer(rho_ohm_m=each.rho_ohm_m, thickness_m=each.thickness_m) for each in self.layers)
        return CrossSection(layers=tuple(layers), bodies=self.bodies)


class Sensor(SensorFlaws):
    scale: Positive = 1.0  # mV/km or nT at full scale
    noise: NonNegativeFloat = 0.0  # white, in mV/km or nT per root hertz, added after the response
    azimuth_deg: float | None = None
    delay_s: float = 0.0
    invert: bool = False
    highpass_hz: Positive | None = None  # one pole each
    lowpass_hz: Positive | None = None
    clip_level: Annotated[float, Field(gt=0, le=1)] = 1.0
    spikes_per_s: NonNegativeFloat = 0.0
    spike_height: Positive = 0.5  # of full scale
    bursts_per_s: NonNegativeFloat = 0.0
    burst_s: Positive = 0.1
    burst_height: Positive = 0.1  # rms, of full scale
    noise_share: NonNegativeFloat = 0.0  # of the natural signal, in amplitude and with its spectrum
    card_noise: Annotated[float, Field(ge=0, le=1)] = 0.0  # rms, of full scale, added after the rail
    changes: list[SensorChange] = Field(default_factory=list, max_length=16)


class SceneTransmitter(Carrier):
    amplitude_nt: Positive = 1e-3  # rms, at full power
    bearing_deg: float = 0.0
    time_code: Annotated[Literal["dcf77", "msf", "wwvb"], BeforeValidator(lower_word)] = "dcf77"
    on_s: NonNegativeFloat = 0.0
    off_s: NonNegativeFloat | None = None  # 0 for one that is listed but off the air
    listed: bool = True  # False keeps it out of the site file, as an interferer


class ControlledSource(Section):
    wires_m: list[Wire] = Field(min_length=1)  # each in turn runs through the frequencies
    receiver_m: Point
    frequencies_hz: list[Positive] = Field(min_length=1)
    modulation: Annotated[Literal["square", "cw"], BeforeValidator(lower_word)] = "square"
    current_a: Positive = 10.0  # peak
    step_s: Positive = 10.0
    step_cycles: NonNegativeFloat = 40.0  # a step lasts at least this many
    pause_s: NonNegativeFloat = 0.0
    drift_ppm_per_min: Annotated[float, Field(ge=-1e3, le=1e3)] = 0.0
    distortion: tuple[tuple[float, float], tuple[float, float]] = ((1.0, 0.0), (0.0, 1.0))  # of Ex and Ey

    @model_validator(mode="after")
    def _check_receiver(self) -> Self:
        check_clear_of(self.wires_m, self.receiver_m, "receiver_m")
        return self


class Atmosphere(Section):
    noise_nt: NonNegativeFloat = 0.0  # per root hertz; a plane wave from all sides, so E follows it
    sferics_per_s: NonNegativeFloat = 0.0
    sferic_nt: Positive = 0.05  # the median peak


class NaturalSource(Section):
    strength: Positive = 1.0  # times a quiet day's field
    polarization: Annotated[float, Field(ge=0, le=1)] = 0.5  # 0 is from all sides; 1 is a wandering line
    shared_seed: NonNegativeInt | None = None  # makes the field a function of UTC, for several sites


class Mains(Section):
    frequency_hz: Positive = 50.0
    harmonics: Annotated[int, Field(ge=1, le=2000)] = 39  # the odd ones up to this, falling as 1/n
    e_mv_km: NonNegativeFloat = 0.0  # rms of the fundamental
    h_nt: NonNegativeFloat = 0.0


class Dropout(Section):
    at_s: NonNegativeFloat
    length_s: Positive


class Scene(Section):
    seed: NonNegativeInt = 0
    sample_rate_hz: Annotated[float, Field(ge=MIN_SAMPLE_RATE_HZ, le=2e6)] = 192000.0
    length_s: Positive = 10.0  # of a simulated recording; a live scene has no end
    clock_error_ppm: Annotated[float, Field(ge=-5e5, le=5e5)] = 0.0  # positive when the converter runs fast
    start_time: StartTime = datetime(2026, 1, 1, tzinfo=UTC)
    start_late_s: float = Field(default=0.0, ge=-1e8, le=1e8)  # from its stamp to the first sample
    clock: ClockSettings | None = None  # passed on to the site file
    earth: Earth
    walk: list[Earth] = Field(default_factory=list)  # under the stations after the first
    station: StationSettings | None = None  # passed on to the site file
    channels: Annotated[dict[ChannelName, Sensor], BeforeValidator(lower_keys)] = Field(min_length=2)
    transmitters: list[SceneTransmitter] = Field(default_factory=list, max_length=256)
    controlled_source: ControlledSource | None = None
    wires: SceneWires | None = None
    atmosphere: Atmosphere = Atmosphere()
    natural: NaturalSource | None = None
    mains: Mains | None = None
    dropouts: list[Dropout] = Field(default_factory=list)
    same_signal: Annotated[SameSignal, BeforeValidator(lower_word)] | None = None  # in place of the sensors
    driven: list[NamedChannel] = Field(default_factory=list)  # these get `same_signal` in turn, each alone
    driven_s: Positive = 2.0
    swapped: list[tuple[NamedChannel, NamedChannel]] = Field(default_factory=list)
    crosstalk: list[SceneCrosstalk] = Field(default_factory=list)
    near_sources: list[SceneNearSource] = Field(default_factory=list, max_length=64)

    @model_validator(mode="after")
    def _check_faults(self) -> Self:
        named = {
            "driven": self.driven,
            "swapped": [name for pair in self.swapped for name in pair],
            "crosstalk": [name for leak in self.crosstalk for name in (leak.source, leak.into)],
            "near_sources": [
                name for each in self.near_sources for name in each.amplitudes | each.phases_deg
            ],
        }
        for key, names in named.items():
            if missing := [name for name in names if name not in self.channels]:
                raise ValueError(f"{key} names {missing[0]}, which is not in [channels]; add it there")
        if any(source.frequency_hz >= self.true_rate_hz / 2 for source in self.near_sources):
            raise ValueError("a near source is above the Nyquist frequency; raise sample_rate_hz")
        for name in self.channels.keys() & {"hz", *WIRE_CHANNELS}:
            if self.channels[name].turned_deg or any(each.turned_deg for each in self.channels[name].changes):
                raise ValueError(f"{name} has no azimuth; remove its turned_deg")
        return self

    @model_validator(mode="after")
    def _check_nyquist(self) -> Self:
        for transmitter in self.transmitters:
            if transmitter.frequency_hz >= self.sample_rate_hz / 2:
                raise ValueError(
                    f"the transmitter at {transmitter.frequency_hz:g} Hz is above the Nyquist frequency, "
                    f"{self.sample_rate_hz / 2:g} Hz; raise sample_rate_hz"
                )
        return self

    @model_validator(mode="after")
    def _check_events(self) -> Self:
        rates_per_s = [("sferics_per_s", self.atmosphere.sferics_per_s)]
        for sensor in self.channels.values():
            rates_per_s += [("spikes_per_s", sensor.spikes_per_s), ("bursts_per_s", sensor.bursts_per_s)]
            if sensor.bursts_per_s * sensor.burst_s > _MAX_OVERLAPPING_BURSTS:
                raise ValueError("the bursts would never pause; lower bursts_per_s or burst_s, or use noise")
        for key, per_s in rates_per_s:
            if per_s > self.sample_rate_hz:
                raise ValueError(f"{key} is more than one for each sample; lower it, or use noise")
        return self

    @model_validator(mode="after")
    def _check_controlled_source(self) -> Self:
        if any(transmitter.modulation == "square" for transmitter in self.transmitters):
            raise ValueError("a square wave comes from a grounded wire; describe it in [controlled_source]")
        if self.controlled_source is None:
            return self
        if max(self.controlled_source.frequencies_hz) >= self.sample_rate_hz / 2:
            raise ValueError("the controlled source goes above the Nyquist frequency; raise sample_rate_hz")
        if any(earth.layers_across for earth in self.walk_earths()):
            raise ValueError("a controlled source needs an isotropic earth; remove layers_across")
        return self

    @model_validator(mode="after")
    def _check_wires(self) -> Self:
        if self.wires is None and self.channels.keys().isdisjoint(WIRE_CHANNELS):
            return self
        if self.wires is None or self.channels.keys() != WIRE_CHANNELS.keys() or self.controlled_source:
            raise ValueError("[wires] and the channels vmn and iab go together, with no others")
        if max(self.wires.frequencies_hz) >= self.sample_rate_hz / 2:
            raise ValueError("the wires' current goes above the Nyquist frequency; raise sample_rate_hz")
        for earth in self.walk_earths():
            if earth.layers_across or earth.bodies or len(earth.layers) < len(self.wires.polarization):
                raise ValueError("[wires] needs plain layers, with no more polarizations than layers")
        return self

    @property
    def channel_names(self) -> tuple[ChannelName, ...]:
        """In the order of the inputs."""
        return tuple(name for name in CHANNEL_NAMES if name in self.channels)

    @property
    def sensors(self) -> list[Sensor]:
        """In the order of the inputs."""
        return [self.channels[name] for name in self.channel_names]

    @property
    def shares_its_field(self) -> bool:
        return self.natural is not None and self.natural.shared_seed is not None

    def changed(self, **values: object) -> Self:
        """A copy with these keys replaced; None leaves one as it is."""
        return self.model_copy(update={key: value for key, value in values.items() if value is not None})

    def driving(self, names: str) -> Self:
        """A copy in which these inputs, given as `ex,hy` or `all`, get the bench's signal in turn."""
        words = self.channel_names if lower_word(names) == "all" else map(lower_word, names.split(","))
        driven = list(words)
        if not set(driven) <= self.channels.keys():
            raise RhophiError(f"cannot drive {names!r}; give all, or some of {','.join(self.channel_names)}")
        return self.changed(driven=driven, same_signal=self.same_signal or "noise")

    def walk_earths(self) -> list[Earth]:
        return [
            earth.model_copy(update={"stations_m": (distance_m,)})
            for earth in (self.earth, *self.walk)
            for distance_m in earth.stations_m
        ]

    @property
    def true_rate_hz(self) -> float:
        return self.sample_rate_hz * (1 + self.clock_error_ppm * 1e-6)


def built_in_scenes() -> list[str]:
    return sorted(entry.name.removesuffix(".toml") for entry in _BUILT_IN.iterdir())


def load_scene(name_or_path: str, folder: Path = Path()) -> Scene:
    """A file, relative to `folder`, or else a built-in scene."""
    path = folder / name_or_path
    if path.is_file():
        return parse_toml(read_text(path, "scene"), Scene, str(path))
    if name_or_path in built_in_scenes():
        return parse_toml((_BUILT_IN / f"{name_or_path}.toml").read_text("utf-8"), Scene, name_or_path)
    raise RhophiError(f"there is no scene {path}; give a scene file or one of {', '.join(built_in_scenes())}")
