"""Spectra as the rows of the tables "spectra" and "cross"."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.flags import Flag, flag_text, flags_where
from rhophi.core.reading import ChannelName, Row
from rhophi.core.site import Setup
from rhophi.core.site.channels import WIRE_CHANNELS
from rhophi.core.stream import StreamInfo
from rhophi.core.tables.natural import SpectrumRow
from rhophi.core.units import phase_deg
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.raw_faults import CLIPPED_FROM
from rhophi.dsp.spectra.density import Spectra

MIN_COHERENCE_WINDOWS = 4  # one window has a coherence of 1, whatever it holds

_RAW = "raw"


@dataclass(frozen=True)
class Sensors:
    """What the rows of the samples are. Fields lie along each sensor; nothing is rotated."""

    names: list[str]
    units: list[str]
    clip_levels: Floats
    factors: Callable[[Floats], Complexes]  # channels x frequencies
    covers: Callable[[Floats], Booleans]


def site_sensors(calibration: Calibration) -> Sensors:
    names = calibration.names
    return Sensors(
        list(names),
        [_field_unit(name) if calibration.is_calibrated(name) else _RAW for name in names],
        calibration.clip_levels(),
        calibration.factors,
        lambda frequency_hz: np.array([calibration.covers(name, frequency_hz) for name in names]),
    )


def sensors_of(info: StreamInfo, setup: Setup | None) -> tuple[Sensors, list[int]]:
    """The site's channels, or without a site file all inputs; and their rows in the stream."""
    if setup is None:
        return _raw_sensors(info), list(range(info.input_count))
    calibration = Calibration(replace(setup, may_only_record=True), info)
    return site_sensors(calibration), list(calibration.input_rows)


def _raw_sensors(info: StreamInfo) -> Sensors:
    count = info.input_count
    names = [name or str(number) for number, name in enumerate(info.input_names or [""] * count, 1)]
    delays_s = np.array(info.input_delays_s or [0.0] * count)
    return Sensors(
        names,
        [_RAW] * count,
        np.full(count, CLIPPED_FROM * (info.full_scale or np.inf)),
        lambda frequency_hz: np.exp(2j * np.pi * np.outer(delays_s, frequency_hz)),
        lambda frequency_hz: np.ones((count, len(frequency_hz)), dtype=bool),
    )


def auto_rows(spectra: Spectra, sensors: Sensors, chosen: Booleans) -> Iterator[SpectrumRow]:
    frequency_hz = spectra.frequency_hz[chosen]
    fourier, mem = _calibrated(spectra, sensors, chosen)
    for row, name in enumerate(sensors.names):
        unit = f"{sensors.units[row]}^2/Hz"
        columns = [each[:, row, row].real.tolist() for each in (fourier, mem)]
        if spectra.is_dead[row]:
            columns = [[None] * len(frequency_hz)] * 2
        flags = _flags(spectra, sensors, [row], frequency_hz)
        for hz, by_fourier, by_mem, flag in zip(frequency_hz.tolist(), *columns, flags, strict=True):
            yield SpectrumRow(hz, name, unit, by_fourier, by_mem, flag)


def cross_rows(spectra: Spectra, sensors: Sensors, chosen: Booleans) -> Iterator[Row]:
    """The phase is that by which `channel` leads `reference`."""
    frequency_hz = spectra.frequency_hz[chosen]
    densities = dict(zip(("fourier", "mem"), _calibrated(spectra, sensors, chosen), strict=True))
    for a, b in combinations(range(len(sensors.names)), 2):
        pair: Row = {"channel": sensors.names[a], "reference": sensors.names[b]}
        pair["unit"] = f"{sensors.units[a]}*{sensors.units[b]}/Hz"
        for number, flags in enumerate(_flags(spectra, sensors, [a, b], frequency_hz)):
            row: Row = {"frequency_hz": float(frequency_hz[number])} | pair
            for method, density in densities.items():
                cross, powers = complex(density[number, a, b]), density[number, [a, b], [a, b]].real.prod()
                known = powers > 0 and not spectra.is_dead[[a, b]].any()
                averaged = method == "mem" or spectra.window_count >= MIN_COHERENCE_WINDOWS
                row[f"{method}_csd"] = abs(cross) if known else None
                row[f"{method}_coherence"] = (
                    min(1.0, float(abs(cross) ** 2 / powers)) if known and averaged else None
                )
                row[f"{method}_phase_deg"] = phase_deg(cross) if known else None
            yield row | {"flags": flags}


def _field_unit(name: ChannelName) -> str:
    return WIRE_CHANNELS.get(name, "(mV/km)" if name.startswith("e") else "nT")


def _calibrated(spectra: Spectra, sensors: Sensors, chosen: Booleans) -> list[Complexes]:
    factors = sensors.factors(spectra.frequency_hz[chosen]).T
    scale = factors[:, :, None] * factors[:, None, :].conj()
    return [spectra.fourier[chosen] * scale, spectra.mem[chosen] * scale]


def _flags(spectra: Spectra, sensors: Sensors, rows: list[int], frequency_hz: Floats) -> list[str]:
    raised = flags_where(
        dead_channel=spectra.is_dead[rows].any(),
        clipped=(spectra.peaks >= sensors.clip_levels)[rows].any(),
        uncalibrated=any(sensors.units[row] == _RAW for row in rows),
        settling=len(rows) > 1 and spectra.window_count < MIN_COHERENCE_WINDOWS,
    )
    inside, outside = flag_text(raised), flag_text(raised, [Flag.OUTSIDE_CALIBRATION])
    return [inside if all(covered) else outside for covered in sensors.covers(frequency_hz)[rows].T.tolist()]
