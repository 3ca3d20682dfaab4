"""[channels.*]: which input carries which field, and its calibration."""

import math
from typing import Annotated, Self, get_args

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.reading import ChannelName, Element
from rhophi.core.site.section import LARGEST_NUMBER, Section

CHANNEL_NAMES: tuple[ChannelName, ...] = get_args(ChannelName)
HORIZONTAL_CHANNELS: tuple[ChannelName, ...] = ("ex", "ey", "hx", "hy")  # all that a tensor needs
HORIZONTAL_PAIRS: tuple[tuple[ChannelName, ChannelName], ...] = (("ex", "ey"), ("hx", "hy"), ("rx", "ry"))
WIRE_CHANNELS: dict[ChannelName, str] = {"vmn": "mV", "iab": "A"}  # potential and current, with units

# The output and the input of each element that one pair of channels can give.
SCALAR_CHANNELS: dict[Element, tuple[ChannelName, ChannelName]] = {
    "zxy": ("ex", "hy"),
    "zyx": ("ey", "hx"),
    "tx": ("hz", "hx"),
    "ty": ("hz", "hy"),
}
# Each output's elements over hx and over hy.
TENSOR_ELEMENTS: dict[ChannelName, tuple[Element, ...]] = {
    "ex": ("zxx", "zxy"),
    "ey": ("zyx", "zyy"),
    "hz": ("tx", "ty"),
}

SAME_LENGTH = 0.005  # relative; 1 % in rho_a
SAME_AZIMUTH_DEG = 1.0  # what a compass can tell

_CHAIN_KEYS = ("volts_full_scale", "gain", "dipole_m", "mv_per_nt", "shunt_ohm")


class Channel(Section):
    """field = raw * scale / response(f), advanced by delay_s."""

    input: PositiveInt | None = None  # from 1; may be left out where the source names its inputs
    scale: float | None = None
    volts_full_scale: PositiveFloat | None = None
    gain: PositiveFloat | None = None
    dipole_m: float | None = None
    mv_per_nt: PositiveFloat | None = None
    shunt_ohm: PositiveFloat | None = None  # or the volts per ampere of a current probe
    response: str | None = None
    chopper: bool | None = None  # which table of a Metronix response file
    response_table: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None  # of other such files
    receiver_response: str | None = None  # of the amplifier or logger behind the sensor; multiplies response
    receiver_table: Annotated[str | None, Field(coerce_numbers_to_str=True)] = None
    azimuth_deg: float | None = None
    delay_s: float = 0.0  # positive when this channel's samples lag the field
    invert: bool = False
    reversed_input: bool = False  # the logger itself turns the sign, which counts besides `invert`
    assumes: str | None = None  # what nobody has confirmed about this channel; its readings are cautioned
    clip_level: PositiveFloat | None = None  # raw units, for an amplifier that saturates before the converter
    contact_ohm: PositiveFloat | None = None  # of both electrodes together
    capacitance_pf: NonNegativeFloat | None = None  # across the input: the cable's and the amplifier's
    input_ohm: PositiveFloat | None = None  # the amplifier's input resistance
    overrides_recording: bool = False  # these keys are right where the recording says otherwise

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        chain = [key for key in _CHAIN_KEYS if getattr(self, key) is not None]
        if self.scale is not None and chain:
            raise ValueError(f"give either scale or the physical chain ({', '.join(chain)}), not both")
        if self.scale == 0 or self.dipole_m == 0:
            raise ValueError("scale and dipole_m cannot be 0")
        if not 1 / LARGEST_NUMBER <= abs(self.field_per_raw) <= LARGEST_NUMBER:
            raise ValueError(f"this makes a raw unit {self.field_per_raw:g} mV/km or nT; check the units")
        if self.response is None and (self.chopper is not None or self.response_table is not None):
            raise ValueError("chopper and response_table choose from a response file; add response")
        if self.receiver_response is None and self.receiver_table is not None:
            raise ValueError("receiver_table chooses from a receiver's file; add receiver_response")
        if self.contact_ohm is not None and self.capacitance_pf is None:
            raise ValueError("contact_ohm acts against the cable's capacitance; add capacitance_pf")
        if self.capacitance_pf is not None and self.contact_ohm is None:
            raise ValueError("capacitance_pf acts against the electrodes' contact; add contact_ohm")
        return self

    def check_suits(self, name: ChannelName) -> None:
        if self.shunt_ohm is not None and name != "iab":
            raise ValueError(f"shunt_ohm belongs to the current's channel, iab; remove it from {name}")
        if (self.contact_ohm or self.input_ohm) and name not in ("ex", "ey", "vmn"):
            raise ValueError(f"contact_ohm and input_ohm belong to electrodes; remove them from {name}")
        if name in WIRE_CHANNELS:
            self._check_suits_wire(name)
            return
        electric = name.startswith("e")
        wrong_key, right_key = ("mv_per_nt", "dipole_m") if electric else ("dipole_m", "mv_per_nt")
        if getattr(self, wrong_key) is not None:
            raise ValueError(f"channel {name} takes {right_key}, not {wrong_key}")
        has_sensor = getattr(self, right_key) is not None or (not electric and self.response is not None)
        if (self.volts_full_scale or self.gain) and not has_sensor:
            raise ValueError(f"the physical chain of channel {name} lacks {right_key}; add it")
        if name == "hz" and self.azimuth_deg is not None:
            raise ValueError("channel hz points down and has no azimuth_deg; for an upward coil set invert")

    def _check_suits_wire(self, name: ChannelName) -> None:
        for key in ("dipole_m", "mv_per_nt", "azimuth_deg"):
            if getattr(self, key) is not None:
                raise ValueError(f"channel {name} takes no {key}; the layout is given in [wires]")
        if name == "iab" and (self.volts_full_scale or self.gain) and self.shunt_ohm is None:
            raise ValueError("the physical chain of channel iab lacks shunt_ohm; add it")
        if self.response is not None and self.scale is None and not self.has_chain:
            raise ValueError(f"a response alone does not give the unit of channel {name}; add scale")

    def unit_mismatch(self, unit: str) -> str | None:
        """The cure, if these keys would misread samples in this unit by a factor of a thousand or more."""
        has_chain = self.has_chain
        if has_chain and unit in ("mV/km", "nT"):
            return "leave the physical chain out, and use scale for a correction"
        if has_chain and unit == "mV" and self.volts_full_scale is None:
            return "add volts_full_scale = 0.001, since the physical chain starts from volts"
        if unit == "V" and self.response is not None and self.scale is None and not has_chain:
            return "add scale: 1000 for a response in mV/nT, or 1 for one in V/nT"
        return None

    @property
    def has_chain(self) -> bool:
        return any(getattr(self, key) is not None for key in _CHAIN_KEYS)

    @property
    def is_calibrated(self) -> bool:
        return self.has_chain or self.scale is not None or self.response is not None

    def contact_response(self, frequency_hz: Floats) -> Complexes:
        """The voltage at the amplifier over that in the ground: a divider of the contact and the input."""
        farads, siemens = 1e-12 * (self.capacitance_pf or 0), 1 / (self.input_ohm or math.inf)
        admittance = siemens + 2j * np.pi * frequency_hz * farads
        return np.asarray(1 / (1 + (self.contact_ohm or 0) * admittance))

    def without_contact(self) -> Self:
        return self.model_copy(update=dict.fromkeys(("contact_ohm", "capacitance_pf", "input_ohm")))

    @property
    def field_per_raw(self) -> float:
        """mV/km or nT (mV for vmn, A for iab) for one raw unit, with the polarity."""
        sign = -1.0 if self.invert != self.reversed_input else 1.0
        if self.scale is not None:
            return sign * self.scale
        if not self.has_chain:
            return sign
        sensor_mv = 1000.0 * (self.volts_full_scale or 1.0) / (self.gain or 1.0)
        if self.shunt_ohm is not None:
            return sign * sensor_mv / 1000.0 / self.shunt_ohm
        if self.dipole_m is not None:
            return sign * sensor_mv * 1000.0 / self.dipole_m
        return sign * sensor_mv / (self.mv_per_nt or 1.0)


def direction_deg(name: ChannelName, azimuth_deg: float | None) -> float:
    """A horizontal sensor points north or east, as its name says, unless it has an azimuth."""
    if azimuth_deg is not None:
        return azimuth_deg
    return 90.0 if name.endswith("y") else 0.0
