"""Half a chain: keys that a channel lacks or has too many of, judged by the other channels and the stream.

A key that is left out may be right, as a gain of 1 is. So these are cautions, and stating the key ends them.
"""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from rhophi.core.problem import Problem
from rhophi.core.stream import StreamInfo
from rhophi.dsp.calibration.inputs import Input

# Doubts, as shares of |Z|.
_WHOLE_VALUE = 1.0
_OFTEN_RIGHT = 0.0  # many rigs have no such amplifier, and no error bar could cover one that was forgotten
_OTHER_COIL = 0.03  # a guess at how much two coils of one type differ

_MV_PER_UNIT = {"mV": 1.0, "V": 1000.0}
_LARGEST_CORRECTION = 3.0  # or a filter's gain; a larger factor converts one unit into another

_Omissions: TypeAlias = Iterator[tuple[str, float]]  # the rest of a sentence about a channel, and the doubt


def chain_problems(inputs: Sequence[Input], info: StreamInfo) -> list[Problem]:
    """The gravest finding of each channel. One with no key at all is plainly `uncalibrated` instead."""
    local, problems = [each for each in inputs if not each.is_remote], []
    for own in local:
        others = [each for each in local if each is not own]
        if not (own.keys.is_calibrated or info.field_units):
            continue
        findings = [*_of_units(own), *_of_sensor(own, others), *_of_full_scale(own, others)]
        findings += _of_gain(own, others, is_sound_card=info.full_scale == 1 and not own.unit)
        if own.keys.assumes:
            text = f"assumes {own.keys.assumes}: check that, and state it in a site file"
            findings.append((text, _OFTEN_RIGHT))
        if findings:
            text, doubt = max(findings, key=lambda finding: finding[1])
            problems.append(Problem("calibration", (own.name,), f"{own.name} {text}", False, doubt))
    return problems


def _of_units(own: Input) -> _Omissions:
    """Keys that convert the samples twice, or not at all."""
    keys, table = own.keys, own.response
    if table and table.unit == "mV/nT" and keys.mv_per_nt not in (None, 1):
        yield "has both mv_per_nt and a response in mV/nT, which count twice: remove one", _WHOLE_VALUE
    if keys.overrides_recording:
        return
    if own.is_coil and own.unit == "nT" and _converts_units(abs(keys.field_per_raw) / _peak_response(own)):
        yield "is recorded in nT, but its keys convert another unit: remove them", _WHOLE_VALUE
    if own.unit in _MV_PER_UNIT and (own.is_coil or own.is_dipole):
        mv_per_raw = _MV_PER_UNIT[own.unit]
        is_sensor = table is not None and own.is_coil and table.unit != "ratio"
        if not is_sensor and abs(keys.scale or 0) in (1, mv_per_raw):
            yield f"is recorded in {own.unit} and lacks {_sensor_key(own)}: add it", _WHOLE_VALUE
        if table and table.unit == "mV/nT" and abs(keys.scale or 0) == 1000 / mv_per_raw:
            yield (
                f"is recorded in {own.unit} with a response in mV/nT: set scale = {mv_per_raw:g}",
                _WHOLE_VALUE,
            )
    if table and table.coil_serial and own.sensor.coil_serial not in (None, table.coil_serial):
        coils = f"coil {own.sensor.coil_serial}, but its response is that of coil {table.coil_serial}"
        yield f"was recorded with {coils}: name the right file", _OTHER_COIL


def _of_sensor(own: Input, others: Sequence[Input]) -> _Omissions:
    """No dipole length or coil sensitivity, where the other channels show that the samples need one."""
    keys = own.keys
    if own.unit in ("mV/km", "nT") or not (own.is_coil or own.is_dipole):
        return
    lacks = f"lacks {_sensor_key(own)}"
    for other in others:
        is_alike = own.name[0] == other.name[0]
        needs_converting = other.keys.has_chain or (is_alike and _converts_units(_peak_response(other)))
        if not keys.is_calibrated and needs_converting:
            cure = "add it, or scale = 1 if the samples are fields"
            yield f"{lacks}, though {other.name} is converted from volts: {cure}", _WHOLE_VALUE
        is_twin = is_alike and "hz" not in (own.name, other.name) and _converts_units(_peak_response(other))
        same_scale = keys.is_calibrated and abs(keys.field_per_raw) == abs(other.keys.field_per_raw)
        if is_twin and same_scale and own.response is None:
            yield f"lacks response, which {other.name} has at the same scale: add it", _WHOLE_VALUE
        if (
            own.response
            and keys.scale is None
            and not keys.has_chain
            and other.keys.has_chain
            and not own.unit
        ):
            key = "dipole_m" if own.is_dipole else "volts_full_scale"
            cure = f"add {key}, or scale = 1 if the response is the whole chain"
            yield f"has only a response, though {other.name} starts from volts: {cure}", _WHOLE_VALUE
    if own.is_coil and own.response and own.response.unit == "ratio" and not (keys.mv_per_nt or keys.scale):
        yield "lacks mv_per_nt, since its response is an amplifier's and no coil's: add it", _WHOLE_VALUE


def _of_full_scale(own: Input, others: Sequence[Input]) -> _Omissions:
    """Left out everywhere, the converter's range cancels between E and H."""
    if own.keys.has_chain and own.keys.volts_full_scale is None and not own.unit:
        for other in others:
            if (volts := other.keys.volts_full_scale or 1) != 1:
                text = f"lacks volts_full_scale, which is {volts:g} for {other.name}: add it, even if it is 1"
                yield text, _doubt_of(volts)


def _of_gain(own: Input, others: Sequence[Input], *, is_sound_card: bool) -> _Omissions:
    keys = own.keys
    if not keys.has_chain or keys.gain is not None or not (own.is_coil or own.is_dipole):
        return
    cure = "add it, as gain = 1 if there is no amplifier"
    for other in (each for each in others if each.keys.gain not in (None, 1)):
        text = f"lacks gain, which is {other.keys.gain:g} for {other.name}: {cure}"
        if own.is_dipole or other.is_coil:
            yield text, _doubt_of(other.keys.gain or 1)
        elif is_sound_card and keys.mv_per_nt:  # a coil's sensitivity may include its amplifier
            yield text, _OFTEN_RIGHT
    if own.is_dipole and is_sound_card and keys.volts_full_scale:
        yield f"lacks gain: {cure}", _OFTEN_RIGHT


def _peak_response(own: Input) -> float:
    return float(np.abs(own.response.values).max()) if own.response else 1.0


def _converts_units(factor: float) -> bool:
    return not 1 / _LARGEST_CORRECTION < factor < _LARGEST_CORRECTION


def _sensor_key(own: Input) -> str:
    return "dipole_m" if own.is_dipole else "mv_per_nt or a coil's response"


def _doubt_of(factor: float) -> float:
    return min(max(factor, 1 / factor) - 1, _WHOLE_VALUE)
