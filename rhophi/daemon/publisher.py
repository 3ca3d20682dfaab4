"""The PUB socket. A subscriber that falls behind loses messages, and sees that in `seq`."""

import threading
from collections import Counter

from rhophi.daemon.sockets import Message, encode
from rhophi.daemon.zmtp.fanout import Fanout


class Publisher:
    def __init__(self, endpoint: str) -> None:
        self._fanout = Fanout(endpoint, "--publish")
        self.endpoint = self._fanout.endpoint
        self._sent: Counter[str] = Counter()
        self._lock = threading.Lock()

    def next_seq(self, topic: str) -> int:
        return self._sent[topic] + 1

    def publish(self, topic: str, message: Message) -> Message:
        """From any thread. Returns the message with its `seq`."""
        with self._lock:
            self._sent[topic] += 1
            numbered = {"seq": self._sent[topic]} | message
            self._fanout.send([topic.encode(), encode(numbered)])
        return numbered

    def close(self) -> None:
        self._fanout.close()
