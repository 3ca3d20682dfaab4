"""Response files: plain tables, and coil calibrations as their makers ship them."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site.channels import Channel
from rhophi.formats.response.coil_form import extend_coil
from rhophi.formats.response.emi import parse_emi, recognises_emi
from rhophi.formats.response.lemi import parse_lemi, recognises_lemi
from rhophi.formats.response.metronix import (
    parse_metronix,
    parse_metronix_json,
    parse_metronix_xml,
    recognises_metronix,
    recognises_metronix_xml,
)
from rhophi.formats.response.phoenix import parse_phoenix_json
from rhophi.formats.response.phoenix_binary import is_phoenix_binary, phoenix_as_json
from rhophi.formats.response.plain import parse_plain
from rhophi.formats.response.request import ResponseRequest
from rhophi.formats.response.resistics import parse_resistics, recognises_resistics
from rhophi.formats.response.zonge import parse_zonge, recognises_zonge
from rhophi.formats.text import decode_text, read_small_file

RESPONSE_FILE = "response file"

_MAKERS = (
    (recognises_metronix_xml, parse_metronix_xml),
    (recognises_resistics, parse_resistics),
    (recognises_emi, parse_emi),
    (recognises_metronix, parse_metronix),
    (recognises_zonge, parse_zonge),
    (recognises_lemi, parse_lemi),
)


def read_response_text(path: Path) -> str:
    return response_text(read_small_file(path, RESPONSE_FILE), path)


def response_text(content: bytes, path: Path) -> str:
    """What `parse_response` takes. Surveys and recordings keep this text, so a binary file is converted."""
    if is_phoenix_binary(content):
        return phoenix_as_json(content, f"{RESPONSE_FILE} {path}")
    if path.suffix.lower() in (".clc", ".clb") and b"\0" in content:
        raise RhophiError(
            f"{path} is a Phoenix MTU-5A calibration, which rhophi does not read; convert it with "
            "Phoenix's SysCal into a table of frequency_hz,re,im in mV/nT"
        )
    return decode_text(content, path, RESPONSE_FILE)


def parse_response(text: str, name: ChannelName, channel: Channel) -> Response:
    """Whatever unit a maker lists a coil in, its response is returned in mV/nT."""
    response = _parse_checked(ResponseRequest(text, name, channel))
    may_be_coil = name[0] in "hr" and response.unit != "ratio" and response.formula_below_hz is None
    return extend_coil(response, "unknown") if may_be_coil else response


def channel_response(text_of: Callable[[str], str], name: ChannelName, channel: Channel) -> Response | None:
    """The sensor's response times the receiver's, from the texts of the files that the channel names."""
    sensor = None if channel.response is None else parse_response(text_of(channel.response), name, channel)
    if (file := channel.receiver_response) is None:
        return sensor
    keys = Channel(response=file, response_table=channel.receiver_table)
    request = ResponseRequest(text_of(file), name, keys, is_receiver=True)
    receiver = _parse_checked(request)
    if receiver.unit == "mV/nT":
        raise RhophiError(f"{request.origin} is a coil's; name it as response, not as receiver_response")
    if sensor is None:
        return replace(receiver, unit="ratio")
    if not sensor.overlaps(receiver):
        raise RhophiError(
            f"{request.origin} has no frequencies in common with {channel.response}; check both"
        )
    return sensor.times(receiver)


def _parse_checked(request: ResponseRequest) -> Response:
    try:
        with np.errstate(over="raise"):
            return _parse(request)
    except ArithmeticError as error:
        raise RhophiError(f"{request.origin} holds an impossibly large number; correct it") from error


def _parse(request: ResponseRequest) -> Response:
    if request.text.lstrip().startswith("{"):
        return _parse_json(request)
    for recognises, parse in _MAKERS:
        if recognises(request):
            return parse(request)
    if request.text.lstrip().startswith("<?xml"):
        cure = "give it with its miniSEED files" if "FDSNStationXML" in request.text else "check the path"
        raise RhophiError(f"{request.origin} is XML, but no Metronix calibration; {cure}")
    return parse_plain(request.text, request.name, request.origin)


def _parse_json(request: ResponseRequest) -> Response:
    try:
        document = json.loads(request.text)
        if "sensor_calibration" in document:
            return parse_metronix_json(document["sensor_calibration"], request)
        return parse_phoenix_json(document, request)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise RhophiError(
            f"{request.origin} is not a whole Phoenix or Metronix calibration ({error}); export it again"
        ) from error
