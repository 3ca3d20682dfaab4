"""The framer for binary frames of one length that begin with a sync word."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rhophi.core.arrays import Floats, Integers
from rhophi.drivers.serial.framer import ScanRun, follows


@dataclass(frozen=True)
class FrameFormat:
    sync: bytes
    length: int
    is_sound: Callable[[bytes], bool]
    number: Callable[[bytes], int | None]  # of a sound frame; it rises by one from each to the next
    decode: Callable[[Integers], Floats]  # frames x bytes into inputs x scans
    modulus: int | None = None  # of the number
    scans: int = 1
    first_scan: int = 0  # where a frame's first scan lies, from the one that its number names
    # How many of the next frames must follow on before one is accepted. A frame that lost or gained bytes
    # still has its sync word, so only one with a strong checksum can be accepted by itself.
    confirmations: int = 1
    confirmations_to_lock: int = 3


class FixedFramer:
    is_lost = False

    def __init__(self, frame_format: FrameFormat) -> None:
        self._format = frame_format
        self._pending = b""
        self._locked = self._damaged = False
        self._last_number: int | None = None

    def feed(self, data: bytes) -> list[ScanRun]:
        form, pending, at = self._format, self._pending + data, 0
        groups: list[tuple[bool, list[bytes]]] = []
        while True:
            if not self._locked:
                found = pending.find(form.sync, at)
                at = found if found >= 0 else max(at, len(pending) - len(form.sync) + 1)
            count = 1 + (form.confirmations if self._locked else form.confirmations_to_lock)
            end = at + count * form.length
            if end > len(pending):
                break
            frames = [pending[start : start + form.length] for start in range(at, end, form.length)]
            if self._are_consecutive(frames):
                self._accept(frames[0], groups)
                at += form.length
            else:
                self._damaged |= self._locked
                self._locked = False
                at += 1
        self._pending = pending[at:]
        return [self._run(frames, after_damage) for after_damage, frames in groups]

    def finish(self) -> list[ScanRun]:
        form, pending, self._pending = self._format, self._pending, b""
        frame, after = pending[: form.length], pending[form.length :]
        if self._locked and len(frame) == form.length and form.sync.startswith(after[: len(form.sync)]):
            return [self._run([frame], after_damage=False)]
        return []

    def _are_consecutive(self, frames: list[bytes]) -> bool:
        form, earlier = self._format, None
        for frame in frames:
            if not (frame.startswith(form.sync) and form.is_sound(frame)):
                return False
            number = form.number(frame)
            if not follows(earlier, number, form.modulus):
                return False
            earlier = number
        return True

    def _accept(self, frame: bytes, groups: list[tuple[bool, list[bytes]]]) -> None:
        number = self._format.number(frame)
        if self._damaged or not groups or not follows(self._last_number, number, self._format.modulus):
            # With strong checksums, the counter alone says how many frames are missing.
            groups.append((self._damaged and (number is None or self._format.confirmations > 0), []))
        groups[-1][1].append(frame)
        self._locked, self._damaged, self._last_number = True, False, number

    def _run(self, frames: list[bytes], after_damage: bool) -> ScanRun:
        form, number = self._format, self._format.number(frames[0])
        table = np.frombuffer(b"".join(frames), np.uint8).reshape(len(frames), form.length)
        position = None if number is None else number * form.scans + form.first_scan
        return ScanRun(form.decode(table), position, after_damage)
