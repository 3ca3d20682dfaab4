"""The estimator for [natural]: robust Fourier transfer functions from a decimation cascade."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import Results
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.tables.natural import BandRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import by_level, listed_bands, plan_bands
from rhophi.dsp.common.cascade import DECIMATION
from rhophi.dsp.common.mains import MainsDetector
from rhophi.dsp.common.schedule import ReportSchedule
from rhophi.dsp.natural.channels import assign_roles
from rhophi.dsp.natural.estimator import MAX_REPORT_S, NaturalEstimator, NaturalTask
from rhophi.dsp.natural.fourier.curve import BandEstimate, estimate_curve
from rhophi.dsp.natural.fourier.level import FourierLevel
from rhophi.dsp.natural.fourier.suspicions import mains_detectors, suspicions, with_rate_cautions
from rhophi.dsp.natural.fourier.table import band_row
from rhophi.dsp.natural.verdict import STRICT_MAX_BIAS, BandFindings, judge_curve

_MIN_REPORT_S = 1.0
_REPORT_GROWTH = 0.1  # of the samples so far, which narrows the error bars by 5 %
_SETTLED_COUNT = 8.0  # independent Fourier coefficients
_MAX_LINE_SHARE = 0.8
_MIN_USED_WINDOWS = 0.2


class FourierEstimator(NaturalEstimator[FourierLevel]):
    def __init__(self, task: NaturalTask) -> None:
        self._bands = bands = plan_bands(task.settings, task.rate_hz)
        super().__init__(task, {n: FourierLevel(own, task.on_level(n)) for n, own in by_level(bands).items()})
        first_hop = bands[0].window_length * DECIMATION ** bands[0].level / 2
        shortest = max(_MIN_REPORT_S * task.rate_hz, first_hop)
        self._schedule = ReportSchedule(shortest, _REPORT_GROWTH, MAX_REPORT_S * task.rate_hz)

    def results(self) -> Results:
        ended, roles, method = self._finished(), self._task.roles, self._task.stored_method
        estimates = {each.band: each for each in estimate_curve(ended._levels, ended._repairers, roles)}
        faults = ended._fault_flags()
        suspected = suspicions(list(estimates.values()), ended._repairers, ended._gains)
        findings = []
        for band in listed_bands(self._bands, estimates, self._task.settings):
            identity, estimate = (band.frequency_hz, band.label, method), estimates.get(band)
            flags = [each | _window_flags(estimate, n) if estimate else each for n, each in enumerate(faults)]
            findings.append(BandFindings(identity, estimate, flags, suspected.get(band, ())))
        mains_hz = _mains_hz(mains_detectors(ended._levels.values()))
        rows = [band_row(each, ended._repairers, roles, method, mains_hz) for each in estimates.values()]
        measurements = judge_curve(findings, roles, STRICT_MAX_BIAS)
        return Results(with_rate_cautions(measurements, ended._levels.values()), {BandRow: rows})


def _window_flags(estimate: BandEstimate, output: int) -> set[Flag]:
    quiet_windows = (1 - estimate.disturbed_share[output]) * estimate.window_total
    is_mostly_rejected = estimate.used_windows[output] < _MIN_USED_WINDOWS * quiet_windows
    return flags_where(
        settling=estimate.independent_count[output] < _SETTLED_COUNT,
        interference=estimate.line_share > _MAX_LINE_SHARE,
        unstable=is_mostly_rejected,
    )


def _mains_hz(detectors: Iterable[MainsDetector]) -> float | None:
    votes = Counter(each.mains_hz for each in detectors if each.is_humming)
    return votes.most_common(1)[0][0] if votes else None


def fourier_between(
    settings: NaturalSettings, calibration: Calibration, rate_hz: float, *, is_impedance: bool
) -> FourierEstimator:
    """For channels of two sites. Between like fields there is no unit, and no slope to remove."""
    roles = replace(assign_roles(calibration), is_impedance=is_impedance)
    return FourierEstimator(NaturalTask("fourier", settings, calibration, rate_hz, roles))
