"""uvicorn's connection, with the two limits that it lacks."""

import asyncio
import time

from uvicorn.protocols.http.h11_impl import H11Protocol

MAX_CONNECTIONS = 64  # a browser opens six. The recorder needs some of the 256 files that macOS allows
_MAX_UNREAD_BYTES = 1 << 17


class LimitedConnection(H11Protocol):
    heard_s = 0.0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        """The one that has been idle for longest makes room, so idle ones cannot lock the operator out."""
        if len(self.connections) >= MAX_CONNECTIONS:
            idlest = min(self.connections, key=lambda each: getattr(each, "heard_s", 0.0))
            self.connections.discard(idlest)
            idlest.transport.abort()
        self.heard_s = time.monotonic()
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        """Requests sent without waiting for their answers would pile up."""
        self.heard_s = time.monotonic()
        super().data_received(data)
        if len(self.conn.trailing_data[0]) > _MAX_UNREAD_BYTES:
            self.transport.abort()
