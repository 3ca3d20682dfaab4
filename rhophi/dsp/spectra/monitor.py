"""The table "spectra" of a visit. Feeding it only sets a few stretches aside; reports do the work."""

import math

from rhophi.core.arrays import Floats
from rhophi.core.reading import Results
from rhophi.core.site import Site
from rhophi.core.stream import Block
from rhophi.core.tables.natural import SpectrumRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import lowest_centre_hz, power_of_two_from
from rhophi.dsp.common.cascade import DECIMATION, PASSBAND, Decimator, Stretch
from rhophi.dsp.spectra.density import compute_spectra
from rhophi.dsp.spectra.rows import auto_rows, site_sensors
from rhophi.dsp.spectra.stretches import Stretches, usable_runs

_MAX_BIN_HZ = 100.0  # half the width of a VLF transmitter
_MIN_FFT_LENGTH, _MAX_FFT_LENGTH = 256, 4096
_MIN_STRETCH_LENGTH = 2048
_MAX_STRETCHES = 8
_FIRST_PERIOD_S = 0.618  # out of step with the seconds of a time signal
_BINS_PER_ORDER = 8
_BINS_BELOW_A_CARRIER = 16
_FIRST_REPORT_S = 2.0
_REPORT_GROWTH = 3.0  # of the samples so far
_MAX_REPORT_INTERVAL_S = 3600.0
_MIN_REPORT_SAMPLES = 1024


class _Level:
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.fft_length = min(max(power_of_two_from(rate_hz / _MAX_BIN_HZ), _MIN_FFT_LENGTH), _MAX_FFT_LENGTH)
        length = max(2 * self.fft_length, _MIN_STRETCH_LENGTH)
        self.stretches = Stretches(length, round(_FIRST_PERIOD_S * rate_hz), _MAX_STRETCHES, self.fft_length)


class SpectraMonitor:
    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        self._sensors = site_sensors(calibration)
        self._rate_hz = sample_rate_hz
        lowest_hz = min((carrier.frequency_hz for carrier in site.carriers), default=math.inf)
        if site.natural is not None:
            lowest_band_hz = lowest_centre_hz(site.natural, sample_rate_hz)
            lowest_hz = min(lowest_hz, lowest_band_hz, *(site.natural.receiver_hz or []))
        self._levels = [_Level(sample_rate_hz)]
        while _BINS_BELOW_A_CARRIER * self._levels[-1].rate_hz / self._levels[-1].fft_length > lowest_hz:
            self._levels.append(_Level(self._levels[-1].rate_hz / DECIMATION))
        self._restart()
        self._end_index: int | None = None
        self._sample_count = 0
        self._next_revision_at = max(_FIRST_REPORT_S * sample_rate_hz, _MIN_REPORT_SAMPLES)
        self.revision = 0

    def feed(self, block: Block) -> None:
        # Only the decimators need every sample looked at.
        for run in usable_runs(block) if self._decimators else [block]:
            if run.start_index != self._end_index:
                self._restart()
            self._end_index = run.end_index
            self._hand_down(run.samples)
        self._sample_count += block.length
        while self._sample_count >= self._next_revision_at:
            self.revision += 1
            longest = max(_MAX_REPORT_INTERVAL_S * self._rate_hz, _MIN_REPORT_SAMPLES)
            self._next_revision_at += min(_REPORT_GROWTH * self._next_revision_at, longest)

    def results(self) -> Results:
        rows: list[SpectrumRow] = []
        covered_hz = 0.0
        for level in reversed(self._levels):
            if records := level.stretches.records():
                length = level.fft_length
                spectra = compute_spectra(
                    records, level.rate_hz, length, length // _BINS_PER_ORDER, cross=False
                )
                top_hz = math.inf if level is self._levels[0] else PASSBAND * level.rate_hz
                chosen = (spectra.frequency_hz > covered_hz) & (spectra.frequency_hz <= top_hz)
                rows += auto_rows(spectra, self._sensors, chosen)
                covered_hz = top_hz
        rows.sort(key=lambda row: self._sensors.names.index(row.channel))
        return Results(None, {SpectrumRow: rows})

    def _restart(self) -> None:
        self._decimators = [Decimator(len(self._sensors.names)) for _ in self._levels[1:]]
        for level in self._levels:
            level.stretches.interrupt()

    def _hand_down(self, samples: Floats) -> None:
        self._levels[0].stretches.feed(samples)
        for decimator, level in zip(self._decimators, self._levels[1:], strict=True):
            samples = decimator.feed(Stretch(samples)).samples
            if not samples.size:
                return
            level.stretches.feed(samples)
