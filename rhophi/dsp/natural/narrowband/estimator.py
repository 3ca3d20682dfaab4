"""The methods "pll", "multiplier" and "lissajous": impedances at a few chosen frequencies."""

from collections.abc import Iterable
from itertools import groupby

from rhophi.core.errors import RhophiError
from rhophi.core.flags import flags_where
from rhophi.core.reading import Results
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.tables.natural import ReceiverRow
from rhophi.dsp.common.cascade import Stretch, slowest_level
from rhophi.dsp.natural.cross_check import CrossCheckedEstimator
from rhophi.dsp.natural.estimator import LevelAnalysis, NaturalTask
from rhophi.dsp.natural.narrowband.band import REACH, BandFilter
from rhophi.dsp.natural.narrowband.integrator import BandIntegrator
from rhophi.dsp.natural.notches import Notches
from rhophi.dsp.natural.verdict import BandFindings

_DEFAULT_HZ = (2.0, 8.0, 32.0, 128.0, 256.0, 512.0, 1024.0, 2048.0)
_TOP_CENTRE = 0.4  # of the sample rate
_HUM_WEIGHT = 1e-3  # hum matters down to this power response of a band


class _Tuner(LevelAnalysis):
    """The bands on one level of the cascade, behind their notches."""

    def __init__(self, frequencies_hz: Iterable[float], task: NaturalTask) -> None:
        self.notches = Notches(task.roles.used, task.rate_hz, task.settings.notches_hz)
        self.filters = {each: BandFilter(each, task) for each in frequencies_hz}
        self.integrators = {hz: BandIntegrator(task, band.tick_s) for hz, band in self.filters.items()}

    def feed(self, stretch: Stretch) -> None:
        self._detect(self.notches.feed(stretch))

    def finish(self) -> None:
        self._detect(self.notches.finish())
        for frequency_hz, band in self.filters.items():
            band.restart()
            self.integrators[frequency_hz].restart()

    def is_hummed(self, frequency_hz: float) -> bool:
        weights = self.filters[frequency_hz].weights(self.notches.frequency_hz)
        passed = weights[self.notches.passed_hum].max(initial=0.0)
        return bool(passed > _HUM_WEIGHT) or self.notches.hides(weights)

    def _detect(self, stretch: Stretch) -> None:
        for frequency_hz, band in self.filters.items():
            self.integrators[frequency_hz].feed(*band.feed(stretch))


class ReceiverEstimator(CrossCheckedEstimator[_Tuner]):
    def __init__(self, task: NaturalTask) -> None:
        frequencies_hz = _frequencies_hz(task.settings, task.rate_hz)
        by_level = groupby(frequencies_hz, key=lambda hz: slowest_level(hz * (1 + REACH), task.rate_hz))
        super().__init__(task, {level: _Tuner(own, task.on_level(level)) for level, own in by_level})

    def results(self) -> Results:
        ended = self._finished()
        findings, rows = [], []
        for tuner in ended._levels.values():
            for frequency_hz, integrator in tuner.integrators.items():
                identity = frequency_hz, f"{frequency_hz:g} Hz", self._task.stored_method
                own = integrator.flags() | flags_where(interference=tuner.is_hummed(frequency_hz))
                flags = [each | own for each in ended._fault_flags()]
                findings.append(BandFindings(identity, integrator.impedance(), flags))
                opened, ticks = integrator.open_ticks, integrator.tick_count
                open_s = opened * tuner.filters[frequency_hz].tick_s
                percent = 100 * opened / ticks if ticks else None
                rows.append(ReceiverRow(*identity, integrator.integration_count, open_s, percent))
        return Results(ended._judged(findings), {ReceiverRow: rows})


def _frequencies_hz(settings: NaturalSettings, sample_rate_hz: float) -> list[float]:
    """From the highest down."""
    top_hz = _TOP_CENTRE * sample_rate_hz
    low_hz, high_hz = settings.min_hz or 0.0, min(settings.max_hz or top_hz, top_hz)
    chosen = settings.receiver_hz or [each for each in _DEFAULT_HZ if low_hz <= each <= high_hz]
    if not chosen:
        raise RhophiError(
            f"none of the receiver's frequencies (2 to 2048 Hz) lies from {low_hz:g} to {high_hz:g} Hz; "
            "list your own in [natural] receiver_hz"
        )
    if max(chosen) > top_hz:
        raise RhophiError(
            f"[natural] receiver_hz has {max(chosen):g} Hz, but at {sample_rate_hz:g} samples a second the "
            f"highest band is {top_hz:g} Hz; remove it, or sample faster"
        )
    return sorted(set(chosen), reverse=True)
