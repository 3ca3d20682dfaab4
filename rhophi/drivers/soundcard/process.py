"""The parent's handle on the child process, and the short jobs that it does."""

import contextlib
import json
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable
from typing import IO, cast

from rhophi.core.arrays import Floats
from rhophi.core.errors import RhophiError
from rhophi.drivers.soundcard.choice import SoundCard
from rhophi.drivers.soundcard.messages import Message, receive

START_TIMEOUT_S = 10.0
_QUEUE_LENGTH = 20
_DRAIN_TIMEOUT_S = 5.0


class AudioProcess:
    def __init__(self, request: Message) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", "rhophi.drivers.soundcard.child"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # ALSA and JACK complain about every device they probe
            start_new_session=True,  # out of reach of the terminal's Ctrl-Z and hang-up
        )
        self._input = cast(IO[bytes], self._process.stdin)
        self._messages: queue.Queue[Message] = queue.Queue(_QUEUE_LENGTH)
        self._reader = threading.Thread(target=self._read, name="audio reader", daemon=True)
        self._reader.start()
        self.write(json.dumps(request).encode() + b"\n")

    def write(self, content: bytes) -> None:
        try:
            self._input.write(content)
            self._input.flush()
        except OSError as error:
            raise RhophiError("PortAudio stopped unexpectedly; check the sound card and its cable") from error

    def poll(self, timeout_s: float) -> Message | None:
        """The next message, or None if there is none in time. Raises what went wrong in the child."""
        try:
            message = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if "error" in message:
            raise RhophiError(message["error"])
        return message

    def answer(self) -> Message:
        message = self.poll(START_TIMEOUT_S)
        if message is None:
            raise RhophiError(
                f"the sound system did not answer in {START_TIMEOUT_S:g} s; replug the card or restart it"
            )
        return message

    def finish(self) -> None:
        """Let the child use up its input."""
        self._input.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_DRAIN_TIMEOUT_S)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._input.close()
        while self._reader.is_alive():
            with contextlib.suppress(queue.Empty):
                self._messages.get(timeout=0.01)

    def _read(self) -> None:
        with cast(IO[bytes], self._process.stdout) as output:
            while (message := receive(output)) is not None:
                self._messages.put(message)
        self._messages.put(
            {"error": "PortAudio stopped unexpectedly; check the sound card and the sound system's set-up"}
        )


def list_devices() -> list[SoundCard]:
    with contextlib.closing(AudioProcess({"job": "list"})) as process:
        return [SoundCard(**fields) for fields in process.answer()["devices"]]


def play(frames: Iterable[Floats], device: str, channels: int, sample_rate_hz: float) -> None:
    """Each array is samples x channels of float32."""
    request = {"device": device, "host_api": None, "channels": channels, "sample_rate_hz": sample_rate_hz}
    with contextlib.closing(AudioProcess({"job": "play"} | request)) as process:
        process.answer()
        for chunk in frames:
            process.write(chunk.tobytes())
        process.finish()
