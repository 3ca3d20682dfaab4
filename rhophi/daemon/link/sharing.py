"""The socket on which a daemon shares its samples. It is apart from the results, which every view takes."""

import time
from dataclasses import replace

from rhophi.core.errors import RhophiError
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.daemon.zmtp.fanout import Fanout
from rhophi.formats.shared_samples import MAX_FRAME_BYTES, Description, encode_description, encode_samples

_DESCRIBE_EVERY_S = 10.0  # in case one was dropped
_DESCRIBE_AT_MOST_EVERY_S = 0.2


class Sharing:
    """A slow or absent listener loses samples, and never holds up the caller."""

    def __init__(self, endpoint: str) -> None:
        self._fanout = Fanout(f"tcp://127.0.0.1:{endpoint}" if endpoint.isdigit() else endpoint, "--share")
        self.endpoint = self._fanout.endpoint
        self._known_subscriptions = 0
        self._described_s = self._due_s = 0.0

    def begin_run(self, run_id: str, info: StreamInfo, site_files: SiteFiles) -> None:
        self._description = Description(run_id, info, Visit(0, ""), site_files)
        if len(encode_description(self._description)[1]) > MAX_FRAME_BYTES - 1000:
            raise RhophiError("the site file and its response tables are over 1 MB; shorten them to --share")

    def send(self, block: Block) -> None:
        if (count := self._fanout.subscription_count) != self._known_subscriptions:
            self._known_subscriptions = count  # somebody has joined, and needs the description
            self._due_s = self._described_s + _DESCRIBE_AT_MOST_EVERY_S
        if block.visit is None:
            return
        if block.visit != self._description.visit or time.monotonic() >= self._due_s:
            self._description = replace(self._description, visit=block.visit)
            self._fanout.send(encode_description(self._description))
            self._described_s = time.monotonic()
            self._due_s = self._described_s + _DESCRIBE_EVERY_S
        for frames in encode_samples(self._description, block):
            self._fanout.send(frames)

    def close(self) -> None:
        self._fanout.close()
