"""The waveforms of MSK stations, time signals and plain carriers."""

import math

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.simulator.scene import SceneTransmitter
from rhophi.simulator.truth import unit_vector

# The amplitude at the start of each second, and how long it may stay so low.
_TIME_CODES = {"dcf77": (0.15, (0.1, 0.2)), "msf": (0.0, (0.1, 0.2)), "wwvb": (0.141, (0.2, 0.5, 0.8))}
_WWVB_FLIP_S = 0.1


class TransmitterField:
    """Hx and Hy in nT from one transmitter. Call `render` with consecutive times."""

    def __init__(self, transmitter: SceneTransmitter, rng: np.random.Generator) -> None:
        self._transmitter = transmitter
        self._rng = rng
        self._start_cycles, self._start_symbols = rng.random(2)
        self._first_symbol = 0
        self._draws = np.empty((0, 2))  # for each symbol from the first: what decides its content
        self._quarter_turns = 0.0  # MSK's phase at the first symbol
        peak_nt = math.sqrt(2) * transmitter.amplitude_nt
        self._polarization_nt = (peak_nt * unit_vector(transmitter.bearing_deg + 90)).astype(np.float32)

    def render(self, time_s: Floats) -> Floats:
        transmitter = self._transmitter
        cycles = transmitter.frequency_hz * time_s + self._start_cycles
        if transmitter.modulation == "msk":
            cycles += self._msk_cycles(time_s)
        wave = np.cos((2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32))
        if transmitter.modulation == "am":
            wave *= self._time_code(time_s)
        off_s = math.inf if transmitter.off_s is None else transmitter.off_s
        if time_s[0] < transmitter.on_s or time_s[-1] >= off_s:
            wave *= (time_s >= transmitter.on_s) & (time_s < off_s)
        return np.outer(self._polarization_nt, wave)

    def _msk_cycles(self, time_s: Floats) -> Floats:
        """MSK's phase in cycles: each symbol turns it steadily by a quarter, up or down."""
        symbols = self._advance(time_s * self._transmitter.baud)
        turns = self._quarter_turns + np.concatenate([[0.0], np.cumsum(self._signs(self._draws))])
        return np.asarray(np.interp(symbols, np.arange(len(turns)), turns / 4))

    def _time_code(self, time_s: Floats) -> Floats:
        seconds = self._advance(time_s)
        second = seconds.astype(int)
        low_amplitude, low_lengths_s = _TIME_CODES[self._transmitter.time_code]
        low_length_s = np.take(low_lengths_s, (self._draws[:, 1] * len(low_lengths_s)).astype(int))
        envelope = np.where(seconds - second < low_length_s[second], low_amplitude, 1.0)
        if self._transmitter.time_code == "wwvb":
            envelope *= self._signs(self._draws)[np.floor(seconds - _WWVB_FLIP_S).astype(int)]
        return envelope

    def _advance(self, symbols: Floats) -> Floats:
        """Draw the symbols that these times need, keep one from before, and count from that one."""
        symbols = symbols + self._start_symbols + 1
        missing = int(symbols[-1]) + 1 - self._first_symbol - len(self._draws)
        self._draws = np.concatenate([self._draws, self._rng.random((missing, 2))])
        spent = int(symbols[0]) - 1 - self._first_symbol
        self._quarter_turns = (self._quarter_turns + self._signs(self._draws[:spent]).sum()) % 4
        self._draws = self._draws[spent:]
        self._first_symbol += spent
        return np.asarray(symbols - self._first_symbol)

    @staticmethod
    def _signs(draws: Floats) -> Floats:
        return np.where(draws[:, 0] < 0.5, -1.0, 1.0)
