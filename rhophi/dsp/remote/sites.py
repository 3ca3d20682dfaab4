"""One site's stream, and channels of two sites calibrated as if they were one's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.site import Setup, Site
from rhophi.core.site.channels import Channel, direction_deg
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.chain import Calibration

Pair: TypeAlias = tuple[ChannelName, ...]
ELECTRIC: Pair = ("ex", "ey")
MAGNETIC: Pair = ("hx", "hy")
MAX_RATE_RATIO = 8

_COMPUTER_START_ERROR_S = 1.0  # NMEA sentences do no better
_CRYSTAL_ERROR_PPM = 100.0
_GPS_START_ERROR_S = 0.01


@dataclass(frozen=True, eq=False)
class SiteStream:
    """One visit's stream. The times in `info` are already corrected."""

    setup: Setup
    info: StreamInfo
    station: str

    @cached_property
    def calibration(self) -> Calibration:
        return Calibration(replace(self.setup, may_only_record=True), self.info)

    def has(self, pair: Pair) -> bool:
        return set(pair) <= set(self.calibration.names)

    @property
    def paired_names(self) -> Pair:
        return tuple(name for pair in (ELECTRIC, MAGNETIC) if self.has(pair) for name in pair)

    def input_rows(self, names: Pair) -> list[int]:
        return [self.calibration.input_rows[self.calibration.row(name)] for name in names]

    @property
    def start_error_s(self) -> float:
        stated = self.setup.site.clock.start_error_s
        default = _GPS_START_ERROR_S if self.info.gps_timed else _COMPUTER_START_ERROR_S
        return default if stated is None else stated

    @property
    def rate_error(self) -> float:
        stated = self.setup.site.clock.rate_error_ppm
        return 1e-6 * ((0.0 if self.info.gps_timed else _CRYSTAL_ERROR_PPM) if stated is None else stated)

    def is_calibrated_like(self, other: "SiteStream") -> bool:
        return (
            self.setup.site.channels == other.setup.site.channels
            and self.setup.files.attachments == other.setup.files.attachments
            and self.info.sample_rate_hz == other.info.sample_rate_hz
            and self.info.input_delays_s == other.info.input_delays_s
        )


class Origin(NamedTuple):
    site: SiteStream
    name: ChannelName

    @property
    def row(self) -> int:
        return self.site.calibration.row(self.name)


class JointCalibration(Calibration):
    """Each channel plays the part of its key: ex, ey the outputs, hx, hy the inputs, rx, ry the reference.

    The parts must be in that order. Each keeps its own site's calibration and its own direction.
    """

    def __init__(self, parts: Mapping[ChannelName, Origin], sample_rate_hz: float) -> None:
        self._origins = list(parts.values())
        channels = {}
        for n, (part, (site, name)) in enumerate(parts.items(), start=1):
            azimuth_deg = direction_deg(name, site.setup.site.channels[name].azimuth_deg)
            channels[part] = Channel(input=n, azimuth_deg=azimuth_deg)
        info = StreamInfo("the two sites", sample_rate_hz, len(parts), 0)
        super().__init__(Setup(Site.model_construct(channels=channels)), info)

    def factors(self, frequency_hz: Floats) -> Complexes:
        sites = {site for site, _ in self._origins}
        factors = {site: site.calibration.factors(frequency_hz) for site in sites}
        return np.array([factors[each.site][each.row] for each in self._origins])

    def unmixing(self, frequency_hz: Floats) -> Complexes | None:
        """Between the parts that come from one site."""
        joint = None
        for site in {site for site, _ in self._origins}:
            if (own := site.calibration.unmixing(frequency_hz)) is None:
                continue
            if joint is None:
                joint = np.tile(np.eye(len(self._origins), dtype=complex), (len(frequency_hz), 1, 1))
            parts, rows = np.array(
                [(n, each.row) for n, each in enumerate(self._origins) if each.site is site]
            ).T
            joint[:, parts[:, None], parts] = own[:, rows[:, None], rows]
        return joint

    def clip_levels(self) -> Floats:
        return np.array([each.site.calibration.clip_levels()[each.row] for each in self._origins])


def check_local(local: SiteStream) -> None:
    if not local.paired_names and not local.calibration.gives_readings:
        raise RhophiError(
            f"the channels {', '.join(local.calibration.names)} give nothing with a remote site; "
            "name [channels.ex] and [channels.ey]"
        )


def check_partners(local: SiteStream, remote: SiteStream) -> None:
    if not remote.has(MAGNETIC) and not (remote.has(ELECTRIC) and local.has(ELECTRIC)):
        raise RhophiError(
            f"the remote site has only {', '.join(remote.calibration.names)}; "
            "it needs hx and hy, or both sites need ex and ey"
        )
    local_hz, remote_hz = local.info.sample_rate_hz, remote.info.sample_rate_hz
    if not 1 / MAX_RATE_RATIO <= remote_hz / local_hz <= MAX_RATE_RATIO:
        raise RhophiError(
            f"the remote site takes {remote_hz:g} samples a second and this one {local_hz:g}; "
            f"choose rates within a factor of {MAX_RATE_RATIO}"
        )
