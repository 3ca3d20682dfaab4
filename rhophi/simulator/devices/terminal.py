"""A pseudo-terminal with a lasting name, and an emulated device at its far end."""

import math
import os
import select
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from threading import Event

import numpy as np

from rhophi.core.errors import RhophiError
from rhophi.core.stream import Block
from rhophi.simulator.devices.device import EmulatedDevice
from rhophi.simulator.generator import scene_blocks

_PIECE_S = 0.02  # of wall time
_MAX_PIECE_SCANS = 4096
_MAX_BACKLOG_S = 0.5
_POLL_S = 0.05


class PseudoTerminal:
    """The system gives a freed terminal's name to the next shell, so drivers are given a link of our own."""

    link: Path
    _device_end: int
    _driver_end: int

    def __init__(self, link: Path) -> None:
        if sys.platform == "win32":
            raise RhophiError(
                "Windows has no pseudo-terminals to play a device on; use WSL, or `rhophi demo --scene SCENE`"
            )
        import tty

        self.link = link.absolute()
        # Holding the driver's end open too lets a driver come and go.
        self._device_end, self._driver_end = os.openpty()
        try:
            tty.setraw(self._driver_end)
            os.set_blocking(self._device_end, False)
            self.link.parent.mkdir(parents=True, exist_ok=True)
            self.link.symlink_to(os.ttyname(self._driver_end))
        except OSError as error:
            self._close_ends()
            cure = "remove it if no simulator is running" if link.is_symlink() else "choose another --out"
            raise RhophiError(f"cannot make the port {link}: {error.strerror}; {cure}") from error

    def exchange(self, outgoing: bytes, timeout_s: float) -> tuple[bytes, bytes]:
        """Waits until something can be read or written. Returns what came in, and what is left to send."""
        end = self._device_end
        readable, writable, _ = select.select([end], [end] if outgoing else [], [], max(0.0, timeout_s))
        incoming = os.read(end, 4096) if readable else b""
        return incoming, outgoing[os.write(end, outgoing) :] if writable else outgoing

    def close(self) -> None:
        self.link.unlink(missing_ok=True)
        self._close_ends()

    def _close_ends(self) -> None:
        os.close(self._device_end)
        os.close(self._driver_end)


def play(
    device: EmulatedDevice,
    terminal: PseudoTerminal,
    stop: Event,
    speed: float = 1.0,
    length_s: float | None = None,
) -> None:
    """Until `stop`, or until `length_s` of one stream has been sent. While nobody reads, the scene waits."""
    outgoing = b""
    while not stop.is_set():
        if device.sending is None:
            incoming, outgoing = terminal.exchange(outgoing, _POLL_S)
            outgoing += device.receive(incoming)
            continue
        scene, began_s = device.sending, time.monotonic()
        scans_per_s = scene.true_rate_hz * speed
        piece_scans = math.ceil(min(_PIECE_S * scans_per_s, _MAX_PIECE_SCANS))
        for piece in _whole_frames(scene_blocks(scene, length_s), piece_scans, device.scans_per_frame):
            began_s = max(began_s, time.monotonic() - _MAX_BACKLOG_S - piece.end_index / scans_per_s)
            due_s, frames = began_s + piece.end_index / scans_per_s, device.encode(piece)
            while (frames or outgoing) and device.sending is scene and not stop.is_set():
                if frames and time.monotonic() >= due_s:
                    outgoing, frames = outgoing + frames, b""
                wait_s = min(_POLL_S, due_s - time.monotonic()) if frames else _POLL_S
                incoming, outgoing = terminal.exchange(outgoing, wait_s)
                outgoing += device.receive(incoming)
            if device.sending is not scene or stop.is_set():
                break
        else:
            stop.wait(_MAX_BACKLOG_S)  # closing the terminal throws away what has not been read
            return


def _whole_frames(blocks: Iterable[Block], piece_scans: int, frame_scans: int) -> Iterator[Block]:
    """Pieces that begin and end with a frame. A frame that a dropout touches is left out."""
    step, rest = math.ceil(piece_scans / frame_scans) * frame_scans, None
    for block in blocks:
        if rest is not None and rest.end_index == block.start_index:
            block = Block(rest.start_index, np.concatenate([rest.samples, block.samples], axis=1))
        first = -(-block.start_index // frame_scans) * frame_scans
        end = block.end_index // frame_scans * frame_scans
        for start in range(first, end, step):
            yield block.between(start, min(start + step, end))
        rest = block.between(max(end, block.start_index), block.end_index)
