"""The table "spectra" of a visit. Feeding it only sets a few stretches aside; reports do the work."""

import math

from rhophi.core.reading import Results
from rhophi.core.site import Site
from rhophi.core.stream import Block
from rhophi.core.tables.natural import SpectrumRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import lowest_centre_hz, power_of_two_from
from rhophi.dsp.common.cascade import DECIMATION, PASSBAND, Stretch, plain_cascade
from rhophi.dsp.common.schedule import ReportSchedule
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
_MIN_REPORT_S, _MIN_REPORT_SAMPLES, _MAX_REPORT_S = 2.0, 1024, 3600.0
_REPORT_GROWTH = 3.0  # a spectrum changes little, and is long


class _MonitorLevel:
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self.fft_length = min(max(power_of_two_from(rate_hz / _MAX_BIN_HZ), _MIN_FFT_LENGTH), _MAX_FFT_LENGTH)
        length = max(2 * self.fft_length, _MIN_STRETCH_LENGTH)
        self.stretches = Stretches(length, round(_FIRST_PERIOD_S * rate_hz), _MAX_STRETCHES, self.fft_length)


class SpectraMonitor:
    def __init__(self, site: Site, calibration: Calibration, sample_rate_hz: float) -> None:
        self._sensors = site_sensors(calibration)
        lowest_hz = min((carrier.frequency_hz for carrier in site.carriers), default=math.inf)
        if site.natural is not None:
            lowest_band_hz = lowest_centre_hz(site.natural, sample_rate_hz)
            lowest_hz = min(lowest_hz, lowest_band_hz, *(site.natural.receiver_hz or []))
        self._levels = [_MonitorLevel(sample_rate_hz)]
        while _BINS_BELOW_A_CARRIER * self._levels[-1].rate_hz / self._levels[-1].fft_length > lowest_hz:
            self._levels.append(_MonitorLevel(self._levels[-1].rate_hz / DECIMATION))
        self._restart()
        self._end_index: int | None = None
        self._sample_count = 0
        shortest = max(_MIN_REPORT_S * sample_rate_hz, _MIN_REPORT_SAMPLES)
        self._schedule = ReportSchedule(shortest, _REPORT_GROWTH, _MAX_REPORT_S * sample_rate_hz)

    @property
    def revision(self) -> int:
        return self._schedule.revision(self._sample_count)

    def feed(self, block: Block) -> None:
        # Only the decimators need every sample looked at.
        for run in usable_runs(block) if len(self._levels) > 1 else [block]:
            if run.start_index != self._end_index:
                self._restart()
            self._end_index = run.end_index
            for level, stretch in self._cascade.feed(Stretch(run.samples)):
                self._levels[level].stretches.feed(stretch.samples)
        self._sample_count += block.length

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
        self._cascade = plain_cascade(len(self._levels), len(self._sensors.names))
        for level in self._levels:
            level.stretches.interrupt()
