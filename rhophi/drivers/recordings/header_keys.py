"""The site file's keys that a logger's headers stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.response import LOWEST_HZ, Response
from rhophi.core.site.channels import CHANNEL_NAMES, HORIZONTAL_PAIRS, WIRE_CHANNELS, direction_deg
from rhophi.core.stream import SensorFacts
from rhophi.drivers.recordings.calibration_files import CalibrationFile, CalibrationFiles
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.recording import Recording

_MV_PER_UNIT = {"mV": 1.0, "V": 1000.0}
_FLAT_SHARE = 0.01  # of a Phoenix low-pass's setting, where it turns the phase by 1 degree
_FIND_IT = "put it beside the recording, or name its folder with --calibrations"


@dataclass
class HeaderChannel:
    """One input's keys, in groups that a site file replaces as a whole."""

    label: str  # the recording's name for it
    unit: str
    sensor: SensorFacts
    chain: ChainFacts
    conversion: dict[str, Any] = field(default_factory=dict)  # empty if there is a lack
    receiver: dict[str, Any] = field(default_factory=dict)
    azimuth_deg: float | None = None
    azimuth_doubt: str = ""
    lack: str = ""  # what is missing, and the cure
    receiver_lack: str = ""
    files: dict[str, CalibrationFile] = field(default_factory=dict)  # by the name that the keys give them
    tables: dict[str, str] = field(default_factory=dict)  # those that are no files

    def attach(self, found: CalibrationFile) -> str:
        self.files[found.path.name] = found
        return found.path.name

    def texts(self) -> dict[str, str]:
        return self.tables | {name: file.text for name, file in self.files.items()}


def named_rows(recording: Recording) -> dict[ChannelName, int]:
    names = recording.info.input_names
    return {name: names.index(name) for name in CHANNEL_NAMES if name in names and name not in WIRE_CHANNELS}


def header_channels(
    recording: Recording, rows: Mapping[ChannelName, int], files: CalibrationFiles
) -> dict[ChannelName, HeaderChannel]:
    """`rows` says which of the recording's inputs each channel is."""
    info, chains, channels = recording.info, recording.facts.chains if recording.facts else {}, {}
    for name, row in rows.items():
        sensor = info.input_sensors[row] if info.input_sensors else SensorFacts()
        label = info.input_names[row] if info.input_names else ""
        channels[name] = HeaderChannel(label, info.unit_of(row), sensor, chains.get(label, ChainFacts()))
        if recording.facts:
            _convert(name, channels[name], files)
    _add_receiver(channels, files)
    _add_azimuths(channels)
    return channels


def _convert(name: ChannelName, own: HeaderChannel, files: CalibrationFiles) -> None:
    chain, is_dipole = own.chain, name.startswith("e")
    if chain.lacks:
        own.lack = f"a correction for {chain.lacks}: give it scale and response in a site file"
    elif chain.scale or chain.response or own.unit == ("mV/km" if is_dipole else "nT"):
        own.conversion["scale"] = (chain.scale or 1.0) / chain.gain
        if chain.response:
            own.conversion["response"] = table = f"{name}-in-header"
            own.tables[table] = _as_table(chain.response)
    elif own.unit not in _MV_PER_UNIT:
        own.lack = f"a scale, since it is in {own.unit}: give it one in a site file"
    elif not is_dipole:
        _convert_coil(own, files)
    elif own.sensor.dipole_m:
        own.conversion = {"dipole_m": own.sensor.dipole_m} | volt_keys(own)
    else:
        own.lack = "its length: give it dipole_m in a site file"


def volt_keys(own: HeaderChannel) -> dict[str, float]:
    """The start of the physical chain."""
    keys = {"volts_full_scale": _MV_PER_UNIT.get(own.unit, 1000.0) / 1000, "gain": own.chain.gain}
    return {key: value for key, value in keys.items() if value != 1}


def coil_scale(own: HeaderChannel) -> dict[str, float]:
    """What goes with a response in mV/nT."""
    return {"scale": _MV_PER_UNIT[own.unit] / own.chain.gain} if own.unit in _MV_PER_UNIT else {}


def _convert_coil(own: HeaderChannel, files: CalibrationFiles) -> None:
    chain, serial = own.chain, own.sensor.coil_serial
    try:
        if chain.response_file:
            found = files.own(chain.response_file, own.sensor.chopper)
        elif serial is None:
            own.lack = "its coil's serial number, and so its calibration: give it response in a site file"
            return
        else:
            found = files.coil(serial, chain.coil_model, own.sensor.chopper)
    except RhophiError as error:
        coil = f"{chain.coil_model or 'coil'} no. {serial}"
        own.lack = f"the calibration of {coil} ({error}): {_FIND_IT}"
        return
    own.conversion = coil_scale(own) | {"response": own.attach(found)}
    if found.table:
        own.conversion["response_table"] = found.table


def _add_receiver(channels: Mapping[ChannelName, HeaderChannel], files: CalibrationFiles) -> None:
    """For all channels or for none, since equal filters cancel in the impedance."""
    filtered = [
        (own, own.chain.receiver_serial, own.chain.low_pass_hz)
        for own in channels.values()
        if own.chain.receiver_serial and own.chain.low_pass_hz
    ]
    try:
        found = [
            files.receiver(serial, f"{own.chain.receiver_input} {10 ** math.floor(math.log10(hz)):g} Hz")
            for own, serial, hz in filtered
        ]
    except RhophiError as error:
        corners_hz = {hz for _, _, hz in filtered}
        flat_hz = _FLAT_SHARE * min(corners_hz)
        for own, serial, _ in filtered:
            effect = "its filters are set alike, so they nearly cancel"
            if len(corners_hz) > 1:
                effect = f"its filters differ, so readings above {flat_hz:g} Hz are flagged: {_FIND_IT}"
                own.receiver["receiver_response"] = table = f"flat-to-{flat_hz:g}-Hz"
                own.tables[table] = _as_table(Response(np.array([LOWEST_HZ, flat_hz]), np.ones(2, complex)))
            own.receiver_lack = f"the calibration of receiver {serial} ({error}); {effect}"
        return
    for (own, _, _), file in zip(filtered, found, strict=True):
        own.receiver = {"receiver_response": own.attach(file), "receiver_table": file.table}


def _add_azimuths(channels: Mapping[ChannelName, HeaderChannel]) -> None:
    """Loggers write 0 where nobody entered an azimuth. For y, it is believed only across the layout's x."""
    stated: dict[ChannelName, float] = {
        name: round(azimuth_deg, 1) % 360
        for name, own in channels.items()
        if name != "hz" and (azimuth_deg := own.sensor.azimuth_deg) is not None and math.isfinite(azimuth_deg)
    }
    for x, y in HORIZONTAL_PAIRS:
        x_deg = stated.get(x, next((deg for name, deg in stated.items() if name.endswith("x")), 0.0))
        if stated.get(y) == 0 and abs(math.sin(math.radians(x_deg))) < math.sqrt(0.5):
            del stated[y]
            if stated.get(x) == 0:
                del stated[x]
    turned = [name for name, deg in stated.items() if (deg - direction_deg(name, None)) % 180]
    for name, own in channels.items():
        usual_deg = direction_deg(name, None)
        if stated.get(name, usual_deg) != usual_deg:
            own.azimuth_deg = stated[name]
        elif turned and name not in (*stated, "hz"):
            own.azimuth_doubt = (
                f"azimuth_deg = {usual_deg:g}, though {turned[0]} points to {stated[turned[0]]:g}"
            )


def _as_table(response: Response) -> str:
    unit = "_mv_per_nt" * (response.unit == "mV/nT")
    rows = zip(response.frequency_hz.tolist(), response.values.tolist(), strict=True)
    return f"frequency_hz,re{unit},im{unit}\n" + "".join(f"{hz!r},{z.real!r},{z.imag!r}\n" for hz, z in rows)
