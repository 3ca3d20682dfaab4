"""The parent's handle on the child process, and the short jobs that it does."""

import contextlib
import json
import logging
import math
import queue
import subprocess
import sys
import threading
from collections.abc import Iterable
from typing import IO, cast

from rhophi.core.arrays import Floats
from rhophi.core.errors import DeviceError, RhophiError
from rhophi.drivers.soundcard.choice import SoundCard
from rhophi.drivers.soundcard.messages import Message, receive

START_TIMEOUT_S = 10.0
_QUEUE_LENGTH = 20
_DRAIN_TIMEOUT_S = 5.0
_SAME_RATE = 1e-4  # crystals differ by as much

logger = logging.getLogger(__name__)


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
            raise DeviceError("PortAudio stopped unexpectedly; check the sound card and its cable") from error

    def poll(self, timeout_s: float) -> Message | None:
        """The next message, or None if there is none in time. Raises what went wrong in the child."""
        try:
            message = self._messages.get(timeout=timeout_s)
        except queue.Empty:
            return None
        if "error" in message:
            raise (DeviceError if message["may_pass"] else RhophiError)(message["error"])
        return message

    def answer(self) -> Message:
        message = self.poll(START_TIMEOUT_S)
        if message is None:
            raise DeviceError(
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
        error = "PortAudio stopped unexpectedly; check the sound card and the sound system's set-up"
        self._messages.put({"error": error, "may_pass": True})


def list_devices() -> list[SoundCard]:
    """ASIO's come from a process of their own, so that one bad driver does not hide the other cards."""
    devices = _listed(None)
    if sys.platform == "win32":
        try:
            devices += [each for each in _listed("ASIO") if each.host_api == "ASIO" and each not in devices]
        except RhophiError as error:
            logger.warning("ASIO devices are not listed: %s", error)
    return devices


def _listed(host_api: str | None) -> list[SoundCard]:
    with contextlib.closing(AudioProcess({"job": "list", "host_api": host_api})) as process:
        return [SoundCard(**fields) for fields in process.answer()["devices"]]


def play(frames: Iterable[Floats], device: str, channels: int, sample_rate_hz: float) -> None:
    """Each array is samples x channels of float32."""
    request = {"device": device, "host_api": None, "channels": channels, "sample_rate_hz": sample_rate_hz}
    with contextlib.closing(AudioProcess({"job": "play"} | request)) as process:
        opened = process.answer()
        if not math.isclose(opened["sample_rate_hz"], sample_rate_hz, rel_tol=_SAME_RATE):
            raise RhophiError(
                f"{opened['device']} plays at {opened['sample_rate_hz']:g} Hz, not {sample_rate_hz:g}; "
                "set that sample_rate_hz in the scene"
            )
        for chunk in frames:
            process.write(chunk.tobytes())
        process.finish()
