"""[source]: where the samples come from."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, PositiveFloat, model_validator

from rhophi.core.limits import MAX_SAMPLE_RATE_HZ, MIN_SAMPLE_RATE_HZ, StartTime
from rhophi.core.site.section import Section, lower_word
from rhophi.core.site.serial import SERIAL_DRIVER_KEYS, Command, FrameLayout, LineLayout


class SourceSettings(Section):
    driver: Annotated[str, BeforeValidator(lower_word)] = "soundcard"
    device: str | None = None  # part of a sound card's name; a serial port's name or USB identity
    host_api: str | None = None
    sample_rate_hz: Annotated[float, Field(ge=MIN_SAMPLE_RATE_HZ, le=MAX_SAMPLE_RATE_HZ)] | None = None
    inputs: Annotated[int, Field(ge=1, le=64)] | None = None  # default: the highest that a channel names
    path: str | None = None  # the recording of driver "file", or the scene of driver "simulator"
    start_time: StartTime | None = None  # of a recording that does not state its own

    # For the serial drivers.
    baud: Annotated[int, Field(ge=50, le=20_000_000)] | None = None
    range_v: PositiveFloat | None = None
    skew_s: float = 0.0  # from the conversion of one input to that of the next
    check_alignment: bool = True
    boot_s: Annotated[float, Field(ge=0, le=60)] = 0.0
    start_commands: tuple[Command, ...] = ()
    stop_command: Command = ""
    line: LineLayout | None = None
    frame: FrameLayout | None = None

    @model_validator(mode="after")
    def _check_serial_keys(self) -> Self:
        for key in sorted(self.model_fields_set):
            takers = [driver for driver, keys in SERIAL_DRIVER_KEYS.items() if key in keys]
            if takers and self.driver not in takers:
                raise ValueError(
                    f"{key} is for the drivers {', '.join(takers)}, not {self.driver!r}; "
                    "correct driver, or remove the key"
                )
        return self
