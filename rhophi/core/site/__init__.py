"""The site file's model: one module for each section."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from rhophi.core.catalogue import TRANSMITTERS, Transmitter
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site.carriers import AutoCarrierSettings, Carrier, DemodulationSettings
from rhophi.core.site.channels import Channel, direction_deg
from rhophi.core.site.controlled import ControlledSourceSettings, PolarizationSettings
from rhophi.core.site.corrections import CalibrationSettings, Corrections
from rhophi.core.site.gps import GpsSettings
from rhophi.core.site.inversion import InversionSettings
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.site.remote import ClockSettings, RemoteSettings
from rhophi.core.site.section import Section, lower_keys
from rhophi.core.site.source import SourceSettings
from rhophi.core.site.station import StationSettings
from rhophi.core.site.times import TimesSettings
from rhophi.core.site.wires import WiresSettings, check_wire_site

MAX_CARRIERS = 64


class Site(Section):
    source: SourceSettings = SourceSettings()
    station: StationSettings = StationSettings()
    gps: GpsSettings | None = None
    channels: Annotated[dict[ChannelName, Channel], BeforeValidator(lower_keys)]
    carriers: list[Carrier] = Field(default_factory=list, max_length=MAX_CARRIERS)
    auto_carriers: AutoCarrierSettings | None = None
    calibration: CalibrationSettings | None = None
    demodulation: DemodulationSettings = DemodulationSettings()
    controlled_source: ControlledSourceSettings | None = None
    polarization: PolarizationSettings = PolarizationSettings()
    wires: WiresSettings | None = None
    natural: NaturalSettings | None = None
    remote: RemoteSettings | None = None
    clock: ClockSettings = ClockSettings()
    inversion: InversionSettings | None = None
    times: TimesSettings | None = None

    def to_true_north(self) -> Self:
        """With the declination added to each sensor's azimuth. It is done once, on reading the file."""
        if not (declination_deg := self.station.declination_deg):
            return self
        turned = {
            name: each.model_copy(
                update={"azimuth_deg": direction_deg(name, each.azimuth_deg) + declination_deg}
            )
            for name, each in self.channels.items()
            if name.endswith(("x", "y"))
        }
        return self.model_copy(update={"channels": self.channels | turned})

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        owners: dict[int, str] = {}
        for name, channel in self.channels.items():
            channel.check_suits(name)
            if channel.input is not None and owners.setdefault(channel.input, name) != name:
                raise ValueError(
                    f"channels {owners[channel.input]} and {name} both use input {channel.input}; "
                    "give each its own"
                )
        return self

    @model_validator(mode="after")
    def _check_wires(self) -> Self:
        sections = ("auto_carriers", "controlled_source", "natural", "remote", "inversion")
        others = [f"[{name}]" for name in sections if getattr(self, name) is not None]
        others += ["target_percent"] if self.station.target_percent else []
        check_wire_site(self.wires is not None, self.channels, self.carriers, others)
        return self

    @model_validator(mode="after")
    def _check_carriers(self) -> Self:
        frequencies_hz = [carrier.frequency_hz for carrier in self.carriers]
        for frequency_hz in frequencies_hz:
            if frequencies_hz.count(frequency_hz) > 1:
                raise ValueError(f"the carrier at {frequency_hz:g} Hz is listed twice; remove one")
        return self


@dataclass(frozen=True)
class SiteFiles:
    """A site file as typed, with the files it names: all that is needed to read it again elsewhere."""

    text: str
    attachments: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Setup:
    """A checked site file with its response tables loaded."""

    site: Site
    responses: Mapping[ChannelName, Response] = field(default_factory=dict)
    files: SiteFiles = SiteFiles("")
    may_only_record: bool = False  # live samples are worth keeping even if the channels give no impedance
    corrections: Corrections | None = None
    catalogue: tuple[Transmitter, ...] = TRANSMITTERS
    # Calibration files, by name, that lay beside a site file which names none.
    unused_corrections: Mapping[str, Corrections] = field(default_factory=dict)
    is_being_calibrated: bool = False  # the readings count as uncalibrated, and need fit no ground

    def at_station(self, station: str) -> "Setup":
        """Of a controlled source's receivers and of the wires' layouts, only this station's is kept."""
        if (wires := self.site.wires) is not None:
            own = {name: array for name, array in wires.stations.items() if name == station}
            wires = wires.model_copy(update={"stations": own})
            return replace(self, site=self.site.model_copy(update={"wires": wires}))
        if (source := self.site.controlled_source) is None:
            return self
        own_m = {name: point for name, point in source.receivers_m.items() if name == station}
        source = source.model_copy(update={"receivers_m": own_m})
        return replace(self, site=self.site.model_copy(update={"controlled_source": source}))
