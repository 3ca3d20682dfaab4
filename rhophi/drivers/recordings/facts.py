"""What a logger's headers say, in one form for every reader. `header_keys` turns it into a site file.

A reader states only what its files hold. With the samples' unit and `core.stream.SensorFacts` (dipole,
azimuth, coil number, chopper, the input's sign), this is all that is needed to calibrate them:

| Samples in | A dipole needs | A coil needs |
|---|---|---|
| mV/km, nT | nothing | nothing |
| V, mV | `SensorFacts.dipole_m` | `response_file`, or a file that is found by `SensorFacts.coil_serial` |
| any unit | `scale`, `response` or both | the same |

A channel that has less is flagged `uncalibrated`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rhophi.core.position import Position
from rhophi.core.response import Response


@dataclass(frozen=True)
class ChainFacts:
    """The way from one sensor to its samples: field = raw * scale / response(f), advanced by delay_s."""

    scale: float | None = None  # with `response`, the whole way to mV/km or nT
    response: Response | None = None  # one that the recording holds itself
    delay_s: float = 0.0  # positive when the samples lag the field
    gain: float = 1.0  # of an amplifier that the samples' unit does not allow for
    invert: bool = False  # the operator noted that the sensor was connected backwards
    divided_by_m: float | None = None  # the dipole's length, where the samples are in mV/km already
    coil_model: str = ""
    response_file: Path | None = None  # a coil's calibration that belongs to this very recording
    receiver_serial: int | None = None  # where the receiver has a calibration file of its own
    receiver_input: str = ""  # this input's name in that file
    low_pass_hz: float | None = None  # the receiver's filter
    lacks: str = ""  # what the reader cannot undo, as "its filter fir_1"; the readings are then spoilt
    doubt: str = ""  # what is assumed, as "that its length was entered"; the readings are then cautioned


@dataclass(frozen=True)
class HeaderFacts:
    """Of one recording. With these, it needs no site file."""

    chains: Mapping[str, ChainFacts] = field(default_factory=dict)  # by the input's name
    position: Position | None = None
    declination_deg: float | None = None  # only where the azimuths count from magnetic north
