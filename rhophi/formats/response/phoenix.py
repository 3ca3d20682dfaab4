"""Phoenix calibrations as EMpower exports them: a coil in mV/nT, or a receiver's filters as ratios."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from rhophi.core.response import Response
from rhophi.formats.response.points import from_polar
from rhophi.formats.response.request import ResponseRequest, serial_number

_log = logging.getLogger(__name__)


def parse_phoenix_json(document: Any, request: ResponseRequest) -> Response:
    is_receiver = "receiver" in document["file_type"].lower()
    tables = {}
    for channel in document["cal_data"]:
        for table in channel["chan_data"]:
            # A receiver has a table for each low-pass setting, which ends just above that setting.
            low_pass_hz = 10 ** math.floor(math.log10(max(table["freq_Hz"])))
            has_several = len(channel["chan_data"]) > 1
            tables[f"{channel['tag']} {low_pass_hz:g} Hz" if has_several else str(channel["tag"])] = table
    chosen = request.choose(tables)
    if is_receiver and not request.is_receiver:
        _log.warning(
            "%s describes the receiver, not a sensor; unless every channel has its receiver response, "
            "the impedance is wrong near the low-pass frequency",
            request.origin,
        )
    frequency_hz, amplitude, phase_deg = np.array(
        [chosen[key] for key in ("freq_Hz", "magnitude", "phs_deg")], dtype=float
    )
    response = from_polar(frequency_hz, amplitude, phase_deg, request.origin)
    if is_receiver:
        return _flat_below(replace(response, unit="ratio"))
    return replace(response, unit="mV/nT", coil_serial=serial_number(document.get("sensor_serial")))


def _flat_below(low_pass: Response) -> Response:
    """Below its corner a low-pass is a gain and a delay. EMpower continues its exports in the same way."""
    lowest = low_pass.values[0]
    return low_pass.continued_below(
        lambda hz: abs(lowest) * np.exp(1j * np.angle(lowest) * hz / low_pass.frequency_hz[0])
    )
