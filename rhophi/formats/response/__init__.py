"""Response tables: frequency_hz, amplitude, phase_deg."""

import numpy as np

from rhophi.core.response import Response
from rhophi.core.site.channels import Channel, ChannelName


def parse_response(text: str, name: ChannelName, channel: Channel) -> Response:
    table = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, ndmin=2)
    return Response(table[:, 0], table[:, 1] * np.exp(1j * np.radians(table[:, 2])))
