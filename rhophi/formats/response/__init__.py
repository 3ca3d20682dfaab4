"""Response files: plain tables, and coil calibrations as their makers ship them."""

from rhophi.core.response import Response
from rhophi.core.site.channels import Channel, ChannelName
from rhophi.formats.response.plain import parse_plain


def parse_response(text: str, name: ChannelName, channel: Channel) -> Response:
    return parse_plain(text, name, f"response file {channel.response}")
