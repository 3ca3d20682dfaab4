"""Spectra and cross-spectra of a recording, or of a part of it."""

import math
from dataclasses import dataclass

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Row
from rhophi.core.site import Setup
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.spectra.density import compute_spectra
from rhophi.dsp.spectra.rows import MIN_COHERENCE_WINDOWS, auto_rows, cross_rows, sensors_of
from rhophi.dsp.spectra.stretches import Stretches, usable_runs

_DEFAULT_FFT_LENGTH = 2048
_MIN_FFT_LENGTH, _MAX_FFT_LENGTH = 16, 65536
_MIN_STRETCH_LENGTH = 32768
_MAX_STRETCHES = 8
_MIN_SAMPLES = 16
_MAX_ORDER, _MAX_CROSS_ORDER = 1024, 256
_MAX_CROSS_CHANNELS = 8


@dataclass(frozen=True)
class SpectraRequest:
    cross: bool = False
    min_hz: float = 0.0
    max_hz: float | None = None
    step_hz: float | None = None
    order: int | None = None
    start_s: float = 0.0
    length_s: float | None = None


class RecordSpectra:
    def __init__(self, request: SpectraRequest, info: StreamInfo, setup: Setup | None) -> None:
        self._request, self._info = request, info
        self._sensors, self._rows = sensors_of(info, setup)
        if request.cross and not 2 <= len(self._rows) <= _MAX_CROSS_CHANNELS:
            raise RhophiError(
                f"cross-spectra need 2 to {_MAX_CROSS_CHANNELS} channels, and {info.description} has "
                f"{len(self._rows)}; leave out --table cross, or choose channels with --site"
            )
        self._fft_length = _fft_length(request.step_hz, info.sample_rate_hz)
        length = max(_MIN_STRETCH_LENGTH, 2 * self._fft_length)
        self._stretches = Stretches(length, length, _MAX_STRETCHES, _MIN_SAMPLES)
        self._span: tuple[float, float] | None = None
        self._end_index: int | None = None
        self._offered_count = 0
        self.is_complete = False

    def feed(self, block: Block) -> None:
        request, rate_hz = self._request, self._info.sample_rate_hz
        if self._span is None:
            first = block.start_index + request.start_s * rate_hz
            self._span = first, first + (request.length_s or math.inf) * rate_hz
        start, end = (round(min(max(each, block.start_index), block.end_index)) for each in self._span)
        self.is_complete = block.end_index >= self._span[1]
        for run in usable_runs(Block(start, block.between(start, end).samples[self._rows])):
            if run.start_index != self._end_index:
                self._stretches.interrupt()
            self._end_index = run.end_index
            self._offered_count += run.length
            self._stretches.feed(run.samples)

    def rows(self) -> tuple[list[Row], str]:
        """With one line on how they were made."""
        request, info, records = self._request, self._info, self._stretches.records()
        if not records:
            raise RhophiError(
                f"{info.description} has no {_MIN_SAMPLES} samples in a row there; "
                "check --start-s and --seconds"
            )
        width, longest = len(self._rows) if request.cross else 1, max(each.shape[1] for each in records)
        if request.order is not None and request.order * (width + 1) >= longest:
            raise RhophiError(
                f"--order {request.order} is too high for {longest} samples in a row; "
                "lower it, or leave it out"
            )
        spectra = compute_spectra(
            records,
            info.sample_rate_hz,
            self._fft_length,
            request.order or (_MAX_CROSS_ORDER if request.cross else _MAX_ORDER),
            cross=request.cross,
            fixed_order=request.order is not None,
        )
        frequency_hz = spectra.frequency_hz
        chosen = (frequency_hz >= request.min_hz) & (frequency_hz <= (request.max_hz or math.inf))
        if not chosen.any():
            raise RhophiError(
                f"no frequency lies between --min-hz and --max-hz; {info.description} gives "
                f"{frequency_hz[0]:g} to {frequency_hz[-1]:g} Hz"
            )
        summary = (
            f"{sum(each.shape[1] for each in records)} of {self._offered_count} samples; "
            f"Fourier windows {spectra.window_count}; MEM order {', '.join(map(str, spectra.orders))}"
        )
        if request.cross and spectra.window_count < MIN_COHERENCE_WINDOWS:
            summary += "; too few windows for a Fourier coherence, so raise --step-hz"
        if request.cross:
            return list(cross_rows(spectra, self._sensors, chosen)), summary
        return [row._asdict() for row in auto_rows(spectra, self._sensors, chosen)], summary


def _fft_length(step_hz: float | None, rate_hz: float) -> int:
    if step_hz is None:
        return _DEFAULT_FFT_LENGTH
    if not rate_hz / _MAX_FFT_LENGTH <= step_hz <= rate_hz / _MIN_FFT_LENGTH:
        raise RhophiError(
            f"at {rate_hz:g} samples a second --step-hz must be from {rate_hz / _MAX_FFT_LENGTH:.4g} "
            f"to {rate_hz / _MIN_FFT_LENGTH:.4g}"
        )
    return round(rate_hz / step_hz)
