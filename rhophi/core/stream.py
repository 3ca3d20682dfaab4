"""A stream of samples: its description, and the blocks it arrives in."""

from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from rhophi.core.arrays import Floats  # --help must not wait for numpy

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

# "spliced": samples were lost somewhere among these, so they are recorded but never processed.
# "wrong_rate": the device was measured to run at another rate than the stream states.
Fault: TypeAlias = Literal["spliced", "wrong_rate"]

# Faults of the converter that take time to find, each with the flag of its name: the samples before the
# finding had them too. This is how far back it reaches, in seconds of signal. A rate is judged on the last
# 150 s of the computer's clock, which a device four times too fast fills with so many samples.
LATE_FAULTS_REACH_S: dict[Fault | None, float] = {"wrong_rate": 600.0}


def format_time(unix_ns: int) -> str:
    """ISO 8601 in UTC to the millisecond, which sorts as text."""
    moment = _EPOCH + timedelta(microseconds=unix_ns // 1000)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def to_unix_ns(moment: datetime) -> int:
    """A time without a zone is taken as UTC."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (aware - _EPOCH) // timedelta(microseconds=1) * 1000


def parse_time(text: str) -> int:
    """The Unix time in ns of what `format_time` wrote."""
    return to_unix_ns(datetime.fromisoformat(text))


def shifted_time(text: str, by_s: float) -> str:
    return format_time(parse_time(text) + round(by_s * 1e3) * 1_000_000)


@dataclass(frozen=True)
class SensorFacts:
    """What a logger wrote down about the sensor on one input."""

    dipole_m: float | None = None  # only where the samples are not yet divided by it
    azimuth_deg: float | None = None
    coil_serial: int | None = None
    chopper: bool | None = None
    reversed_input: bool = False  # the logger itself turns the sign


@dataclass(frozen=True)
class StreamInfo:
    """What holds for a whole stream. Raw segments store these fields by name: add, never rename."""

    description: str  # for messages: a file's or a device's name
    sample_rate_hz: float
    input_count: int
    anchor_ns: int  # Unix time of sample 0
    full_scale: float | None = None  # the raw magnitude at which the converter clips
    field_units: bool = False  # samples are taken as mV/km and nT when the site file gives no scale
    input_names: tuple[str, ...] = ()  # where the source names its inputs
    input_units: tuple[str, ...] = ()  # where it states them, as V, mV, mV/km or nT
    input_delays_s: tuple[float, ...] = ()  # skew known to the driver, signed like a channel's delay_s
    gps_timed: bool = False  # the device stamps its samples itself, so the computer's clock plays no part
    device: str = ""  # the converter's model or serial number, where the source states it
    input_sensors: tuple[SensorFacts, ...] = ()

    def unit_of(self, row: int) -> str:
        return self.input_units[row] if self.input_units else ""

    def delay_s_of(self, row: int) -> float:
        return self.input_delays_s[row] if self.input_delays_s else 0.0

    @property
    def unknown_gap_length(self) -> int:
        """Stands for a gap that no clock tells: a second, and more samples than a few lost frames."""
        return max(32, round(self.sample_rate_hz))

    def time_ns(self, sample_index: int) -> int:
        return self.anchor_ns + round(sample_index / self.sample_rate_hz * 1e9)

    def time_text(self, sample_index: int) -> str:
        return format_time(self.time_ns(sample_index))


@dataclass(frozen=True)
class Visit:
    """One integration at one station. Measuring a station again is a new visit with a new number."""

    number: int
    station: str = field(compare=False)  # it may be renamed
    # UTC less the stream's own time, from a GPS or typed in. It may be corrected while the visit runs.
    clock_offset_s: float = field(default=0.0, compare=False)

    def timed(self, info: StreamInfo) -> StreamInfo:
        """The stream with its times corrected."""
        if info.gps_timed:
            return info
        return replace(info, anchor_ns=info.anchor_ns + round(self.clock_offset_s * 1e9))


@dataclass(frozen=True)
class Block:
    """Consecutive raw samples. A gap is a jump from one block's end to the next one's start."""

    start_index: int
    samples: "Floats"  # inputs x samples, float32 or float64; never changed once handed on
    visit: Visit | None = None
    fault: Fault | None = None

    @property
    def length(self) -> int:
        return int(self.samples.shape[1])

    @property
    def end_index(self) -> int:
        return self.start_index + self.length

    def between(self, start_index: int, end_index: int) -> "Block":
        """The samples from `start_index`, which lies in this block, up to `end_index` at most."""
        first, last = start_index - self.start_index, end_index - self.start_index
        return Block(start_index, self.samples[:, first:last], self.visit, self.fault)
