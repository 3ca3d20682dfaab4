"""Raw samples into an MTH5 archive, through the mth5 package, with the calibration as its filters."""

import hashlib
import importlib
import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.extras import import_extra
from rhophi.core.position import Position
from rhophi.core.reading import ChannelName
from rhophi.core.response import LOWEST_HZ, Response
from rhophi.core.site import Setup
from rhophi.core.site.channels import direction_deg
from rhophi.core.stream import Block, StreamInfo

_RAW_UNIT = "digital counts"
_CHUNK_SAMPLES = 1 << 16
_TABLE = "FrequencyResponseTableFilter"
_ROWS_PER_DECADE = 48  # mt-metadata interpolates linearly in frequency, which is then right to 0.1 %
_DELAY_ROWS = 1000
_WRAPPED_AT_RAD = 4 * np.pi
_ELECTRIC, _MAGNETIC = ("electric", "milliVolt per kilometer"), ("magnetic", "nanoTesla")
_KINDS = {"e": _ELECTRIC, "h": _MAGNETIC, "r": _MAGNETIC}  # type and unit, by a channel's first letter


@dataclass(frozen=True)
class Mth5Run:
    """Samples without a gap."""

    name: str
    remark: str
    setup: Setup
    info: StreamInfo
    input_rows: Mapping[ChannelName, int]
    corrections: Mapping[ChannelName, Response]  # all that the calibration file and a contact add
    start_index: int
    sample_count: int
    sample_type: str
    blocks: Iterable[Block]


class Mth5Archive:
    def __init__(self, file: Any, survey_name: str) -> None:
        self._metadata = importlib.import_module("mt_metadata.timeseries")
        self._filters = importlib.import_module("mt_metadata.timeseries.filters")
        self.survey = file.add_survey(survey_name)
        self._filter_names: set[str] = set()

    def add_station(self, name: str, remark: str, position: Position | None, runs: Iterable[Mth5Run]) -> None:
        about = self._metadata.Station(id=name)
        about.comments.value = remark
        if position is not None:
            about.location.latitude, about.location.longitude = position[:2]
            about.location.elevation = position.elevation_m or 0.0
        station = self.survey.stations_group.add_station(name, station_metadata=about)
        for run in runs:
            self._add_run(station, run)
        station.update_metadata()

    def _add_run(self, station: Any, run: Mth5Run) -> None:
        about = self._metadata.Run(id=run.name, sample_rate=run.info.sample_rate_hz)
        about.comments.value = run.remark
        group = station.add_run(run.name, run_metadata=about)
        datasets = {
            row: group.add_channel(
                name,
                _KINDS[name[0]][0],
                None,
                channel_dtype=run.sample_type,
                shape=(run.sample_count,),
                chunks=(min(run.sample_count, _CHUNK_SAMPLES),),
                channel_metadata=self._channel(name, run),
            ).hdf5_dataset
            for name, row in run.input_rows.items()
        }
        for block in run.blocks:
            first = block.start_index - run.start_index
            for row, dataset in datasets.items():
                dataset[first : first + block.length] = block.samples[row]
        group.update_metadata()

    def _channel(self, name: ChannelName, run: Mth5Run) -> Any:
        channel = run.setup.site.channels[name]
        about = getattr(self._metadata, _KINDS[name[0]][0].title())(component=name)
        about.units, about.sample_rate = _RAW_UNIT, run.info.sample_rate_hz
        about.channel_number = run.input_rows[name] + 1
        about.measurement_azimuth = direction_deg(name, channel.azimuth_deg) % 360
        about.measurement_tilt = 90.0 if name == "hz" else 0.0
        about.time_period.start, about.time_period.end = (
            f"{np.datetime64(run.info.time_ns(run.start_index + offset), 'ns')}+00:00"
            for offset in (0, run.sample_count - 1)
        )
        if channel.dipole_m is not None:
            about.dipole_length = math.fabs(channel.dipole_m)
        if channel.is_calibrated or run.info.field_units:
            for stage, (kind, settings) in enumerate(_stages(name, run), 1):
                about.add_filter(name=self._filter(name, kind, settings), applied=True, stage=stage)
        return about

    def _filter(self, channel: ChannelName, kind: str, settings: dict[str, Any]) -> str:
        """Named after its content, so that runs share a filter only if it is the same."""
        name = f"{channel}_{hashlib.sha256(repr(settings).encode()).hexdigest()[:10]}"
        if name not in self._filter_names:
            self.survey.filters_group.add_filter(getattr(self._filters, kind)(name=name, **settings))
            self._filter_names.add(name)
        return name


def _stages(name: ChannelName, run: Mth5Run) -> Iterator[tuple[str, dict[str, Any]]]:
    """From the field to the samples: raw = field * response / scale, delayed."""
    channel, info = run.setup.site.channels[name], run.info
    units = {"units_in": _RAW_UNIT, "units_out": _RAW_UNIT}
    yield "CoefficientFilter", {"gain": 1 / channel.field_per_raw} | units | {"units_in": _KINDS[name[0]][1]}
    for response in filter(None, [run.setup.responses.get(name), run.corrections.get(name)]):
        first_hz, last_hz = response.frequency_hz[[0, -1]]
        grid_hz = np.geomspace(
            first_hz, last_hz, math.ceil(_ROWS_PER_DECADE * math.log10(last_hz / first_hz))
        )
        frequency_hz = np.union1d(response.frequency_hz, grid_hz[1:-1])
        values = response.at(frequency_hz)
        yield _TABLE, units | _table(frequency_hz, np.abs(values), np.unwrap(np.angle(values)))
    # As a table too, since mth5 and aurora leave a TimeDelayFilter in the data unless they are told not to.
    if delay_s := channel.delay_s + info.delay_s_of(run.input_rows[name]):
        nyquist_hz = info.sample_rate_hz / 2
        quarter_turns_hz = np.arange(0, nyquist_hz, 0.25 / abs(delay_s))[1:]
        frequency_hz = np.union1d(np.geomspace(LOWEST_HZ, nyquist_hz, _DELAY_ROWS), quarter_turns_hz)
        yield (
            _TABLE,
            units | _table(frequency_hz, np.ones(len(frequency_hz)), -2 * np.pi * frequency_hz * delay_s),
        )


def _table(frequency_hz: Floats, amplitudes: Floats, phases_rad: Floats) -> dict[str, list[float]]:
    """mt-metadata takes phases beyond three turns for degrees, and interpolates them without unwrapping.

    So where the phase passes two turns it is wrapped, between two rows that nearly coincide.
    """
    turns = np.trunc(phases_rad / _WRAPPED_AT_RAD)
    rows = np.column_stack([frequency_hz, amplitudes, phases_rad - turns * _WRAPPED_AT_RAD])
    wraps = np.flatnonzero(np.diff(turns)) + 1
    twins = rows[wraps] * [1 - 1e-12, 1, 1]
    twins[:, 2] = phases_rad[wraps] - turns[wraps - 1] * _WRAPPED_AT_RAD
    columns = np.insert(rows, wraps, twins, axis=0).T.tolist()
    return dict(zip(("frequencies", "amplitudes", "phases"), columns, strict=True))


@contextmanager
def new_archive(path: Path, survey_name: str) -> Iterator[Mth5Archive]:
    mth5 = import_extra("mth5.mth5", "mth5", "writing MTH5")
    log = importlib.import_module("loguru").logger
    log.remove()  # the package has just pointed it at standard output
    with mth5.MTH5(file_version="0.2.0").open_mth5(path, "w") as file:
        archive = Mth5Archive(file, survey_name)
        yield archive
        archive.survey.update_metadata()
