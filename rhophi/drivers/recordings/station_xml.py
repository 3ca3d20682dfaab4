"""StationXML, through ObsPy: where the channels of miniSEED files stood, and their responses."""

import io
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.extras import import_extra
from rhophi.core.position import Position
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.drivers.recordings.filter_chain import Stage, chain_of
from rhophi.drivers.recordings.text_stream import read_bytes, read_head


@dataclass(frozen=True)
class Epoch:
    """One channel, for as long as nothing about it changed."""

    path: Path
    trace_id: str  # network.station.location.channel
    start_ns: float  # infinite where it is open
    end_ns: float
    channel: Any  # ObsPy's

    @property
    def position(self) -> Position:
        return Position(
            float(self.channel.latitude), float(self.channel.longitude), float(self.channel.elevation)
        )

    @property
    def azimuth_deg(self) -> float | None:
        return None if self.channel.azimuth is None else float(self.channel.azimuth)

    def chain(self, name: str, rate_hz: float) -> ChainFacts:
        """`name` is the channel's, as hx."""
        is_upwards = name == "hz" and (self.channel.dip or 0) < -45
        try:
            chain = _chain(self.channel.response, name, rate_hz, self.path.name)
        except Exception as error:  # ObsPy raises several kinds, plain Exception among them
            chain = ChainFacts(
                lacks=f"its response in {self.path.name}, which ObsPy cannot evaluate ({error})"
            )
        return replace(chain, invert=is_upwards)


def is_station_xml(path: Path) -> bool:
    return path.is_file() and b"FDSNStationXML" in read_head(path)


def read_epochs(paths: Sequence[Path]) -> Iterator[Epoch]:
    for path in paths:
        obspy = import_extra("obspy", "miniseed", f"reading {path}")
        try:
            with warnings.catch_warnings(action="ignore"):
                inventory = obspy.read_inventory(io.BytesIO(b"".join(read_bytes(path))), format="STATIONXML")
        except Exception as error:  # lxml's and ObsPy's, of many kinds
            raise RhophiError(
                f"{path} is not whole StationXML ({error}); fetch it again, or move it away"
            ) from error
        for network in inventory:
            for station in network:
                for channel in station:
                    yield Epoch(
                        path,
                        f"{network.code}.{station.code}.{channel.location_code}.{channel.code}",
                        channel.start_date.ns if channel.start_date else -np.inf,
                        channel.end_date.ns if channel.end_date else np.inf,
                        channel,
                    )


def _chain(response: Any, name: str, rate_hz: float, file_name: str) -> ChainFacts:
    if response is None or not (response.response_stages or response.instrument_sensitivity):
        return ChainFacts(lacks=f"its response, which {file_name} does not hold")
    if not (stages := response.response_stages):
        whole = response.instrument_sensitivity
        flat = Stage(file_name, whole.input_units or "", whole.output_units or "", float(whole.value))
        doubt = f"a flat response, since {file_name} has only a sensitivity"
        return replace(chain_of([flat], name, flat.unit_out, rate_hz), doubt=doubt)
    lists = [getattr(stage, "response_list_elements", []) for stage in stages]
    listed = [np.array([float(row.frequency) for row in rows]) for rows in lists if rows]
    # Evalresp allows for the delay of a filter with coefficients, and for no other.
    plain = [
        each for each in stages if len(getattr(each, "coefficients", getattr(each, "numerator", []))) < 2
    ]
    delay_s = sum(
        float(each.decimation_delay or 0) - float(each.decimation_correction or 0) for each in plain
    )
    units = stages[0].input_units or "", stages[-1].output_units or ""
    whole = Stage(file_name, *units, delay_s=delay_s, shape=partial(_evaluate, response))
    ranges = [Stage("a table", "", "", listed_hz=each) for each in listed]
    return chain_of([whole, *ranges], name, whole.unit_out, rate_hz)


def _evaluate(response: Any, frequency_hz: Floats) -> Complexes:
    with warnings.catch_warnings(action="ignore"):  # that the units are not a seismometer's
        return np.asarray(
            response.get_evalresp_response_for_frequencies(
                frequency_hz, output="DEF", hide_sensitivity_mismatch_warning=True
            )
        )
