"""The socket on which a daemon shares its samples. It is apart from the results, which every view takes."""

import time
from dataclasses import replace

import zmq

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.daemon.sockets import bind
from rhophi.formats.shared_samples import MAX_FRAME_BYTES, Description, encode_description, encode_samples

_BACKLOG_MESSAGES = 200
_MAX_SUBSCRIPTION_BYTES = 256
_MAX_SUBSCRIPTIONS_AT_ONCE = 64
_DESCRIBE_EVERY_S = 10.0  # in case one was dropped
_DESCRIBE_AT_MOST_EVERY_S = 0.2
_LINGER_MS = 500


class Sharing:
    """A slow or absent listener loses samples, and never holds up the caller."""

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", endpoint: str) -> None:
        self._socket = context.socket(zmq.XPUB)
        self._socket.sndhwm = _BACKLOG_MESSAGES
        self._socket.maxmsgsize = _MAX_SUBSCRIPTION_BYTES
        self._socket.xpub_verbose = True
        address = f"tcp://127.0.0.1:{endpoint}" if endpoint.isdigit() else endpoint
        self.endpoint = bind(self._socket, address, "--share")
        self._described_s = self._due_s = 0.0

    def begin_run(self, run_id: str, info: StreamInfo, site_files: SiteFiles) -> None:
        self._description = Description(run_id, info, Visit(0, ""), site_files)
        if len(encode_description(self._description)[1]) > MAX_FRAME_BYTES - 1000:
            raise RhophiError("the site file and its response tables are over 1 MB; shorten them to --share")

    def send(self, block: Block) -> None:
        for _ in range(_MAX_SUBSCRIPTIONS_AT_ONCE):
            if not self._socket.poll(0):
                break
            self._socket.recv_multipart()  # somebody has joined, and needs the description
            self._due_s = self._described_s + _DESCRIBE_AT_MOST_EVERY_S
        if block.visit is None:
            return
        if block.visit != self._description.visit or time.monotonic() >= self._due_s:
            self._description = replace(self._description, visit=block.visit)
            self._socket.send_multipart(encode_description(self._description))
            self._described_s = time.monotonic()
            self._due_s = self._described_s + _DESCRIBE_EVERY_S
        for frames in encode_samples(self._description, block):
            self._socket.send_multipart(frames)

    def close(self) -> None:
        self._socket.close(linger=_LINGER_MS)
