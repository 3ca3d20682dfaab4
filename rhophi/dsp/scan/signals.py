"""From a stretch of samples to named signals and the converter's clock error."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from rhophi.core.arrays import Floats
from rhophi.core.catalogue import Transmitter
from rhophi.dsp.common.transmitters import search_width_hz
from rhophi.dsp.scan.air import Air
from rhophi.dsp.scan.humps import Hump, find_humps
from rhophi.dsp.scan.lines import SpectralLine, find_lines

_MIN_UNLISTED_LINE_SNR = 1.0  # every computer and power supply has weaker ones
_MIN_LISTED_LINE_SNR = 0.1
_UNKNOWN_CENTRE_ERROR_HZ = 30.0
_CHANNEL_GRIDS_HZ = (50, 10, 5)  # navies use round frequencies
_WHOLE_BAUD_TOLERANCE = 0.4


@dataclass(frozen=True)
class Signal:
    frequency_hz: float  # nominal: the same from one station, and one card, to the next
    measured_hz: float  # by the converter's clock
    modulation: str  # msk, am, cw or unknown
    baud: float | None
    snr: Floats  # for each channel, in 200 Hz
    listed: tuple[Transmitter, ...]  # several where stations share a frequency

    @property
    def label(self) -> str:
        call_signs = dict.fromkeys(each.call_sign for each in self.listed)
        return "/".join(call_signs) or f"{self.frequency_hz / 1000:g} kHz"

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self.snr.max())

    @property
    def clock_error_ppm(self) -> float | None:
        """Positive when the converter runs fast. It needs a known frequency, and a line to measure."""
        if not self.listed or self.modulation == "unknown":
            return None
        return 1e6 * (self.frequency_hz / self.measured_hz - 1)


def clock_error_ppm(signals: Sequence[Signal]) -> float | None:
    """The median ignores a transmitter that is itself off its frequency. Of two, the stronger is believed."""
    by_strength = sorted(signals, key=lambda each: each.snr_db, reverse=True)
    errors_ppm = [each.clock_error_ppm for each in by_strength if each.clock_error_ppm is not None]
    return statistics.median(errors_ppm[:1] if len(errors_ppm) == 2 else errors_ppm) if errors_ppm else None


def find_signals(
    samples: Floats, sample_rate_hz: float, catalogue: Sequence[Transmitter], max_clock_error_ppm: float
) -> list[Signal]:
    """In order of frequency, from channels x a second or more of consecutive samples."""
    air = Air(samples, sample_rate_hz)
    namer = _Namer(air, catalogue, max_clock_error_ppm)
    humps = find_humps(air)
    signals = [namer.name_hump(hump) for hump in humps]
    for line in find_lines(air, humps):
        signal = namer.name_line(line)
        if line.snr >= (_MIN_LISTED_LINE_SNR if signal.listed else _MIN_UNLISTED_LINE_SNR):
            signals.append(signal)
    correction = 1 + 1e-6 * (clock_error_ppm(signals) or 0.0)
    signals = [
        each
        if each.listed or each.modulation in ("msk", "unknown")
        else replace(each, frequency_hz=float(round(each.measured_hz * correction)))
        for each in signals
    ]
    return sorted(signals, key=lambda each: each.frequency_hz)


class _Namer:
    def __init__(self, air: Air, catalogue: Sequence[Transmitter], max_clock_error_ppm: float) -> None:
        self._air, self._catalogue = air, catalogue
        self._search_hz = partial(search_width_hz, max_clock_error_ppm=max_clock_error_ppm)

    def name_hump(self, hump: Hump) -> Signal:
        measured_hz, baud = hump.frequency_hz, hump.baud
        reach_hz = self._search_hz(measured_hz) if baud else _UNKNOWN_CENTRE_ERROR_HZ
        listed = self._listed(measured_hz, reach_hz, ("msk", "fsk"))
        rounded_hz = [float(grid_hz * round(measured_hz / grid_hz)) for grid_hz in _CHANNEL_GRIDS_HZ]
        nominal_hz = next((hz for hz in rounded_hz if abs(hz - measured_hz) <= reach_hz), rounded_hz[-1])
        if baud is not None:
            baud = float(round(baud)) if abs(baud - round(baud)) < _WHOLE_BAUD_TOLERANCE else round(baud, 1)
        nominal_hz = float(listed[0].frequency_hz) if listed else nominal_hz
        modulation = "msk" if baud else "unknown"
        return Signal(nominal_hz, measured_hz, modulation, baud, self._air.snr(measured_hz), listed)

    def name_line(self, line: SpectralLine) -> Signal:
        measured_hz = line.frequency_hz
        listed = self._listed(measured_hz, self._search_hz(measured_hz), ("am", "cw"))
        is_keyed = line.is_keyed
        if is_keyed is None:
            is_keyed = bool(listed) and listed[0].modulation == "am"
        nominal_hz = float(listed[0].frequency_hz) if listed else measured_hz
        modulation = "am" if is_keyed else "cw"
        return Signal(nominal_hz, measured_hz, modulation, None, self._air.snr(measured_hz), listed)

    def _listed(self, measured_hz: float, reach_hz: float, kinds: tuple[str, ...]) -> tuple[Transmitter, ...]:
        near = [
            each
            for each in self._catalogue
            if each.modulation in (*kinds, None) and abs(each.frequency_hz - measured_hz) <= reach_hz
        ]
        nearest_hz = min(
            (each.frequency_hz for each in near), key=lambda hz: abs(hz - measured_hz), default=0
        )
        return tuple(each for each in near if each.frequency_hz == nearest_hz)
