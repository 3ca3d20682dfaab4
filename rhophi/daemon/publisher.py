"""The PUB socket. A subscriber that falls behind loses messages, and sees that in `seq`."""

from collections import Counter

import zmq

from rhophi.daemon.sockets import Message, bind, encode

_BACKLOG_MESSAGES = 200
_LINGER_MS = 500


class Publisher:
    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", endpoint: str) -> None:
        self._socket = context.socket(zmq.PUB)
        self._socket.sndhwm = _BACKLOG_MESSAGES
        self.endpoint = bind(self._socket, endpoint, "--publish")
        self._sent: Counter[str] = Counter()

    def next_seq(self, topic: str) -> int:
        return self._sent[topic] + 1

    def publish(self, topic: str, message: Message) -> Message:
        """Returns the message with its `seq`."""
        self._sent[topic] += 1
        numbered = {"seq": self._sent[topic]} | message
        self._socket.send_multipart([topic.encode(), encode(numbered)])
        return numbered

    def close(self) -> None:
        self._socket.close(linger=_LINGER_MS)
