"""What can be wrong in a scene without its site file knowing: flawed sensors, crosstalk and near sources."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from rhophi.core.reading import ChannelName
from rhophi.core.site.section import Positive, Section, lower_keys, lower_word

NamedChannel = Annotated[ChannelName, BeforeValidator(lower_word)]
_ByChannel = Annotated[dict[ChannelName, float], BeforeValidator(lower_keys)]


class SensorFlaws(Section):
    gain_factor: Annotated[float, Field(ge=-1e6, le=1e6)] = 1.0  # -1 is a reversed cable, and 0 a broken one
    contact_ohm: NonNegativeFloat = 0.0  # with the capacitance across the input it makes one pole
    capacitance_pf: NonNegativeFloat = 0.0
    turned_deg: float = 0.0  # clockwise from its stated azimuth
    rail: Annotated[float, Field(gt=0, le=1)] | None = None  # of full scale, where the amplifier saturates
    card_gain: Positive = 1.0
    card_skew_samples: Annotated[float, Field(ge=-100, le=100)] = 0.0


class TimeSpan(Section):
    on_s: NonNegativeFloat = 0.0
    off_s: Positive | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.off_s is not None and self.off_s <= self.on_s:
            raise ValueError("off_s must be later than on_s")
        return self


class SensorChange(SensorFlaws, TimeSpan):
    """The flaws that it names replace the sensor's own for a time."""

    ramp_s: NonNegativeFloat = 0.0  # it fades in over this time
    share: Annotated[float, Field(gt=0, le=1)] = 1.0  # of the time, in spells that come at random
    spell_s: Positive = 1.0

    @property
    def flaws(self) -> dict[str, object]:
        return self.model_dump(include=self.model_fields_set & SensorFlaws.model_fields.keys())


class SceneCrosstalk(Section):
    """`into` gains (share + i × share_per_khz × f / 1 kHz) times the raw samples of `source`."""

    source: NamedChannel
    into: NamedChannel
    share: Annotated[float, Field(ge=-1, le=1)] = 0.0
    share_per_khz: Annotated[float, Field(ge=-1e3, le=1e3)] = 0.0


class SceneNearSource(TimeSpan):
    """One waveform that reaches each channel by a fixed factor, and so is no plane wave."""

    waveform: Annotated[Literal["tone", "pulses", "steps"], BeforeValidator(lower_word)] = "tone"
    frequency_hz: Positive  # for steps, their mean number in a second
    amplitudes: _ByChannel = Field(min_length=1)  # in each channel's unit: rms, or the height of a pulse
    phases_deg: _ByChannel = Field(default_factory=dict)
    harmonics: Annotated[int, Field(ge=1, le=99)] = 1  # of a tone: the odd ones up to this, falling as 1/n
    jitter_hz: NonNegativeFloat = 0.0  # rms of the frequency of a tone or of pulses
    jitter_s: Positive = 0.02  # between independent frequencies
    width_s: Positive = 0.01  # of a pulse

    @model_validator(mode="after")
    def _check_waveform(self) -> Self:
        if self.phases_deg and self.waveform != "tone":
            raise ValueError("only a tone has phases_deg; remove them")
        if self.waveform == "pulses" and self.width_s * self.frequency_hz >= 1:
            raise ValueError("the pulses would overlap; lower width_s or frequency_hz")
        return self
