"""The filters that an archive lists from a field to its samples, as one scale, response and delay."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.errors import RhophiError
from rhophi.core.response import LOWEST_HZ, Response
from rhophi.drivers.recordings.facts import ChainFacts
from rhophi.formats.response.coil_form import extend_coil
from rhophi.formats.response.points import from_polar

# Each unit as a multiple of the one that rhophi works in.
_UNITS = {
    "mv/km": ("mV/km", 1.0),
    "uv/m": ("mV/km", 1.0),
    "mv/m": ("mV/km", 1e3),
    "v/km": ("mV/km", 1e3),
    "v/m": ("mV/km", 1e6),
    "pt": ("nT", 1e-3),
    "nt": ("nT", 1.0),
    "ut": ("nT", 1e3),
    "t": ("nT", 1e9),
    "a/m": ("nT", 400 * math.pi),
    "uv": ("V", 1e-6),
    "mv": ("V", 1e-3),
    "v": ("V", 1.0),
    "count": ("counts", 1.0),
}
_SYMBOLS = {
    "per": "/",
    "digital|[ _-]|s\\b": "",
    "pico": "p",
    "nano": "n",
    "micro|[µμ]": "u",
    "milli|met(er|re)": "m",
    "kilo": "k",
    "volt": "v",
    "tesla": "t",
}
FIELD_UNITS = {"e": "mV/km", "h": "nT", "r": "nT"}  # by a channel's first letter

_ROWS_PER_DECADE = 48  # interpolating a five-pole Butterworth's corner is then right to 0.4 %
_WEAKEST = 1e-12  # of the peak; a response that is weaker cannot be undone
_CHOPPED_METRONIX_COIL = re.compile(r"mfs.*chopper_?(1|on)", re.IGNORECASE)

# mt-io lists the lags of a NIMS at 8 Hz as negative, and the published StationXML as positive. The latter
# fits the values that both list for 1 Hz, which are these less the 3.5 samples that averaging eight gains.
_NIMS_LAGS_S = (0.2455, 0.2365, 0.2275, 0.1525)


@dataclass(frozen=True)
class Stage:
    name: str
    unit_in: str
    unit_out: str
    gain: float = 1.0
    delay_s: float = 0.0  # positive where the output lags
    shape: Callable[[Floats], Complexes] | None = None  # against frequency in Hz
    listed_hz: Floats | None = None  # of a table, beyond which the shape is not known


def known_unit(words: str) -> tuple[str, float] | None:
    """mV/km, nT, V or counts, and how many of it one of these is."""
    symbol = words.lower()
    for word, letter in _SYMBOLS.items():
        symbol = re.sub(word, letter, symbol)
    return _UNITS.get(symbol)


def mt_metadata_stage(kind: str, about: Mapping[str, Any]) -> Stage:
    """A filter of the MT metadata standard. Raises LookupError, TypeError or ValueError for a faulty one."""
    name, units = str(about["name"]), (str(about.get("units_in")), str(about.get("units_out")))
    stage = Stage(name, *units, gain=float(about.get("gain", 1)))
    if kind == "coefficient":
        return stage
    if kind == "time_delay":
        delay_s = float(about["delay"])
        is_nims = name.endswith("_time_offset") and -delay_s in _NIMS_LAGS_S
        return replace(stage, gain=1.0, delay_s=-delay_s if is_nims else delay_s)
    if kind == "zpk":
        zeros, poles = (np.asarray(about.get(key, ()), complex) for key in ("zeros", "poles"))

        def ratio(hz: Floats) -> Complexes:
            s = 2j * np.pi * hz[:, None]
            return np.asarray(np.prod(s - zeros, axis=1) / np.prod(s - poles, axis=1))

        return replace(stage, gain=stage.gain * float(about["normalization_factor"]), shape=ratio)
    if kind == "fap":
        table = _table(name, about["fap_table"])
        return replace(stage, shape=table.at, listed_hz=table.frequency_hz)
    if kind == "fir":
        return _fir(stage, about)
    raise ValueError(f"filters of type {kind} are not known")


def _table(name: str, rows: Any) -> Response:
    """Phases should be radians. As mt-metadata does, larger ones are taken as degrees or milliradians."""
    rows = rows[(rows["frequency"] > 0) & (rows["amplitude"] != 0)]
    rows = rows[np.unique(rows["frequency"], return_index=True)[1]]
    largest = np.abs(rows["phase"]).max()
    to_deg = 0.18 / np.pi if rows["phase"].max() > 500 * np.pi else 1 if largest > 6 * np.pi else 180 / np.pi
    try:
        table = from_polar(rows["frequency"], rows["amplitude"], rows["phase"] * to_deg, "its table")
    except RhophiError as error:
        raise ValueError(str(error).partition(";")[0]) from error
    return extend_coil(table, "dc") if _CHOPPED_METRONIX_COIL.search(name) else table


def _fir(stage: Stage, about: Mapping[str, Any]) -> Stage:
    """Loggers take a decimating filter's delay out of their time stamps, so only its amplitude counts."""
    taps, symmetry = np.asarray(about["coefficients"], float), str(about.get("symmetry")).upper()
    if symmetry.endswith(("EVEN", "ODD")):
        taps = np.append(taps, taps[::-1][symmetry.endswith("ODD") :])
    rate_hz, decimates = float(about["decimation_input_sample_rate"]), float(about["decimation_factor"]) != 1

    def unscaled(hz: Floats) -> Complexes:
        return np.asarray(np.polyval(taps[::-1], np.exp(-2j * np.pi * hz / rate_hz)))

    def shape(hz: Floats) -> Complexes:
        values = unscaled(hz) / abs(unscaled(np.array(float(about.get("gain_frequency", 0)))))
        return np.abs(values).astype(complex) if decimates else values

    return replace(stage, shape=shape)


def chain_of(stages: Sequence[Stage], channel: str, unit: str, rate_hz: float) -> ChainFacts:
    """What undoes these stages, for samples in `unit`. Where their units do not join up, it lacks."""
    own = known_unit(unit)
    start = next(filter(None, (known_unit(stage.unit_in) for stage in stages)), None)
    end = next(filter(None, (known_unit(stage.unit_out) for stage in reversed(stages))), own)
    field = FIELD_UNITS.get(channel[:1]) or (start and start[0]) or "nT"
    names, doubt = ", ".join(stage.name for stage in stages), ""
    if start is None and own and own[0] == field:
        start = own
    elif start is None and all(stage.unit_in.lower() in ("unknown", "none", "") for stage in stages):
        start, doubt = (field, 1.0), f"that its filters ({names}) start from {field}, which they do not state"
    if start is None or start[0] != field or field not in FIELD_UNITS.values():
        return ChainFacts(lacks=f"its sensor, since its filters ({names}) start from {stages[0].unit_in}")
    if own and end and own[0] != end[0]:
        return ChainFacts(lacks=f"its converter, since its filters ({names}) end in {stages[-1].unit_out}")
    gain = math.prod(stage.gain for stage in stages) / start[1] * (end[1] / own[1] if own and end else 1)
    response = None
    if shapes := [stage.shape for stage in stages if stage.shape]:
        frequency_hz = _frequencies_hz(stages, rate_hz)
        with np.errstate(all="ignore"):
            values = np.prod([shape(frequency_hz) for shape in shapes], axis=0)
            peak = float(np.abs(values).max(initial=0))
            is_usable = np.abs(values) > _WEAKEST * peak
        if is_usable.sum() < 2:
            return ChainFacts(lacks=f"its filters ({names}), which give no response below {rate_hz / 2:g} Hz")
        gain, response = gain * peak, Response(frequency_hz[is_usable], values[is_usable] / peak)
    delay_s = sum(stage.delay_s for stage in stages)
    if not (1e-15 < abs(gain) < 1e15 and math.isfinite(delay_s)):
        return ChainFacts(lacks=f"its filters ({names}), whose gain or delay is impossible")
    return ChainFacts(scale=1 / gain, response=response, delay_s=delay_s, doubt=doubt)


def _frequencies_hz(stages: Sequence[Stage], rate_hz: float) -> Floats:
    """Up to the Nyquist frequency, where every table is known."""
    tables = [stage.listed_hz for stage in stages if stage.listed_hz is not None]
    highest_hz = max(rate_hz / 2, 10 * LOWEST_HZ)
    grid_hz = np.geomspace(
        LOWEST_HZ, highest_hz, round(_ROWS_PER_DECADE * math.log10(highest_hz / LOWEST_HZ))
    )
    frequency_hz = np.unique(np.concatenate([grid_hz, *tables]))
    first_hz = max([LOWEST_HZ, *(each.min() for each in tables)])
    last_hz = min([highest_hz, *(each.max() for each in tables)])
    return np.asarray(frequency_hz[(frequency_hz >= first_hz) & (frequency_hz <= last_hz)])


def fingerprint(chain: ChainFacts, azimuth_deg: float | None) -> tuple[object, ...]:
    """Equal where two runs of a channel can share one calibration."""
    values = chain.response.values.tobytes() if chain.response else None
    return chain.scale, chain.delay_s, chain.invert, chain.lacks, values, azimuth_deg
