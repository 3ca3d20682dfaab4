"""One listed frequency: when it was on, from which source, and the stacked windows of each source."""

from dataclasses import dataclass, replace

import numpy as np

from rhophi.core.arrays import Booleans, Floats
from rhophi.dsp.controlled.changes import steady_stretches
from rhophi.dsp.controlled.lock import Lock, find_lock
from rhophi.dsp.controlled.stack import Stack
from rhophi.dsp.controlled.tuning import SourceTuning
from rhophi.dsp.controlled.windows import CycleWindows

MAX_SOURCES = 6
MAX_TRANSMISSIONS = 32

_OPEN_WINDOWS = 256  # these are analysed again as more arrive; older ones are final
_CONTEXT_WINDOWS = 32
_STRAY_SHARE = 0.04
_CLEAR_SNR = 1e4  # in a window; noise then changes a ratio by that share once in 3,000 windows


@dataclass(frozen=True)
class Transmission:
    """A time in which the transmitter was steady, in seconds from the start of the visit."""

    start_s: float
    end_s: float
    source: int | None  # an index into the stacks; None if it was not used
    offset_hz: float  # from the listed frequency
    offset_std_hz: float
    snr: float  # in one window, on the best channel
    is_on_frequency: bool


@dataclass(frozen=True)
class TransmissionHistory:
    stacks: tuple[Stack, ...] = ()  # one for each source, in the order in which they were first heard
    transmissions: tuple[Transmission, ...] = ()  # the latest
    is_locked: bool = False
    has_stray_state: bool = False  # the source was heard clearly with other ratios, too briefly to stack


def _has_stray_state(windows: CycleWindows, is_unused: Booleans, stack: Stack) -> bool:
    """Whether two unused windows in a row hold the line clearly and about as strong, but at other ratios."""
    own = stack.lines[:, 0].sum(axis=0) / stack.weights.sum()
    strong = np.abs(own) ** 2 > _CLEAR_SNR * stack.floor[0] / stack.weights.sum()
    if strong.sum() < 2 or not is_unused.any():
        return False
    lines = windows.lines[:, 0, strong]
    is_clear = (np.abs(lines) ** 2 > _CLEAR_SNR * windows.floor[:, 0, strong]).all(axis=1)
    is_clear &= is_unused & ~(windows.clipped | windows.missing).any(axis=1)
    gains = lines / own[strong]
    is_clear &= (np.abs(np.abs(gains) - 1) < 0.5).any(axis=1)
    is_stray = is_clear & (np.abs(gains - gains[:, :1]).max(axis=1) > _STRAY_SHARE * np.abs(gains[:, 0]))
    return bool((is_stray[1:] & is_stray[:-1]).any())


class FrequencyListener:
    def __init__(self, tuning: SourceTuning, same_field: Floats) -> None:
        self.tuning = tuning
        self.window_count = 0
        self.last_window_s = 0.0
        self.always_dead: Booleans = np.ones(len(same_field), dtype=bool)
        self._same_field = same_field
        self._open: CycleWindows | None = None
        self._spent = 0  # open windows that are settled, and kept as context
        self._settled = TransmissionHistory()
        self._latest: TransmissionHistory | None = None

    def add(self, window: CycleWindows) -> None:
        self._open = window if self._open is None else self._open + window
        self._latest = None
        self.window_count += 1
        self.last_window_s = float(window.time_s[0])
        self.always_dead &= window.dead[0]
        if len(self._open) == _OPEN_WINDOWS:
            self._settled = self._judge(_OPEN_WINDOWS - _CONTEXT_WINDOWS)
            self._open, self._spent = self._open[-2 * _CONTEXT_WINDOWS :], _CONTEXT_WINDOWS

    def interrupt(self) -> None:
        self._settled = self.history()
        self._open, self._spent = None, 0

    def history(self) -> TransmissionHistory:
        if self._latest is None:
            self._latest = self._judge(_OPEN_WINDOWS)
        return self._latest

    def _judge(self, end: int) -> TransmissionHistory:
        """The settled history, with the open windows before `end`."""
        history, windows = replace(self._settled, is_locked=False), self._open
        if windows is None:
            return history
        is_unused = np.ones(len(windows), dtype=bool)
        for stretch in steady_stretches(windows, self.tuning, self._same_field):
            is_unused[stretch] = False
            first, last = max(stretch.start, self._spent), min(stretch.stop, end)
            if first < last and (lock := find_lock(windows[stretch], self.tuning)):
                part = slice(first - stretch.start, last - stretch.start)
                history = self._with(history, lock, part, goes_on=first > stretch.start)
                # Spikes in the last windows must not look like a loss of lock.
                history = replace(history, is_locked=lock.is_on_frequency and len(windows) - last <= 3)
        if len(history.stacks) == 1 and _has_stray_state(windows, is_unused, history.stacks[0]):
            return replace(history, has_stray_state=True)
        return history

    def _with(
        self, history: TransmissionHistory, lock: Lock, part: slice, *, goes_on: bool
    ) -> TransmissionHistory:
        stacks, source = history.stacks, None
        if lock.is_on_frequency and lock.weights[part].any():
            stacks, source = self._stacked(stacks, lock, Stack.of(lock, part))
        time_s, reach_s = lock.windows.time_s[part], self.tuning.window_s / 2
        snr = float((np.abs(lock.fundamental) ** 2 / np.median(lock.windows.floor[:, 0], axis=0)).max())
        start_s, end_s = float(time_s[0] - reach_s), float(time_s[-1] + reach_s)
        earlier = history.transmissions
        if goes_on and earlier and earlier[-1].source == source and earlier[-1].end_s >= start_s:
            start_s, earlier = earlier[-1].start_s, earlier[:-1]
        latest = Transmission(
            start_s, end_s, source, lock.offset_hz, lock.offset_std_hz, snr, lock.is_on_frequency
        )
        return replace(history, stacks=stacks, transmissions=(*earlier, latest)[-MAX_TRANSMISSIONS:])

    def _stacked(
        self, stacks: tuple[Stack, ...], lock: Lock, new: Stack
    ) -> tuple[tuple[Stack, ...], int | None]:
        for n, stack in enumerate(stacks):
            if (turn_rad := stack.turn_to_match(lock, self._same_field)) is not None:
                joined = stack.joined(new, turn_rad * self.tuning.harmonics.astype(float))
                return (*stacks[:n], joined, *stacks[n + 1 :]), n
        return ((*stacks, new), len(stacks)) if len(stacks) < MAX_SOURCES else (stacks, None)
