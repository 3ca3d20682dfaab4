"""Response files: plain tables, and coil calibrations as their makers ship them."""

import json

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.reading import ChannelName
from rhophi.core.response import Response
from rhophi.core.site.channels import Channel
from rhophi.formats.response.emi import parse_emi, recognises_emi
from rhophi.formats.response.lemi import parse_lemi, recognises_lemi
from rhophi.formats.response.metronix import parse_metronix, parse_metronix_json, recognises_metronix
from rhophi.formats.response.phoenix import parse_phoenix_json
from rhophi.formats.response.plain import parse_plain
from rhophi.formats.response.request import ResponseRequest
from rhophi.formats.response.zonge import parse_zonge, recognises_zonge

_MAKERS = (
    (recognises_emi, parse_emi),
    (recognises_metronix, parse_metronix),
    (recognises_zonge, parse_zonge),
    (recognises_lemi, parse_lemi),
)


def parse_response(text: str, name: ChannelName, channel: Channel) -> Response:
    """Whatever unit a maker lists a coil in, its response is returned in mV/nT."""
    request = ResponseRequest(text, name, channel)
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
