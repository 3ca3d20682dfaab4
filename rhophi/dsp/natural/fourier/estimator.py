"""The estimator for [natural]: robust Fourier transfer functions from a decimation cascade."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement, Results
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.stream import Block
from rhophi.core.tables.natural import BandRow
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import Band, plan_bands
from rhophi.dsp.common.cascade import DECIMATION, Stretch
from rhophi.dsp.common.estimator import Estimator
from rhophi.dsp.natural.channels import Roles, assign_roles
from rhophi.dsp.natural.fallback import with_fallback
from rhophi.dsp.natural.fourier.curve import BandEstimate, estimate_curve
from rhophi.dsp.natural.fourier.level import Level, Plan
from rhophi.dsp.natural.fourier.table import band_row
from rhophi.dsp.natural.repair.gaps import Gaps
from rhophi.dsp.natural.verdict import MIN_COUNT, WITHHOLDING, channel_flags, estimate_flags

_MIN_REPORT_INTERVAL_S = 1.0
_MAX_REPORT_INTERVAL_S = 1800.0
_REPORT_GROWTH = 0.1  # of the samples so far, which narrows the error bars by 5 %


class FourierEstimator:
    def __init__(
        self,
        settings: NaturalSettings,
        calibration: Calibration,
        sample_rate_hz: float,
        roles: Roles | None = None,
        *,
        is_impedance: bool = True,
    ) -> None:
        roles = replace(roles or assign_roles(calibration), is_impedance=is_impedance)
        self._plan = Plan(plan_bands(settings, sample_rate_hz), sample_rate_hz, calibration, roles)
        self._method = "fourier-rr" if roles.remotes else "fourier"
        self._lists_every_band = settings.min_hz is not None
        self._top = Level(self._plan)
        self._gaps = Gaps(len(roles.names))
        self._next_revision_at = self._report_interval()
        self.revision = 0

    def feed(self, block: Block) -> None:
        missing = self._gaps.before(block)
        if missing is None:
            self._top.finish()
        elif missing.length:
            self._top.bridge_gap(missing)
        self._top.feed(Stretch(block.samples))
        while self._gaps.sample_count >= self._next_revision_at:
            self.revision += 1
            self._next_revision_at += self._report_interval(self._next_revision_at)

    def results(self) -> Results:
        top = self._top.fork()
        top.finish()
        estimates = {each.band: each for each in estimate_curve(top, self._plan)}
        fault_counts = top.repairer.fault_counts
        fault_shares = fault_counts / max(self._gaps.sample_count, 1)
        roles = self._plan.roles
        faults = [channel_flags(fault_shares, roles, output) for output in range(len(roles.outputs))]
        # Without min_hz the curve grows downwards, and no list of empty bands hangs below it.
        reach = max(map(self._plan.bands.index, estimates), default=0) + 1
        bands = self._plan.bands if self._lists_every_band else self._plan.bands[:reach]
        measurements = [
            measurement
            for band in bands
            for measurement in self._measurements(band, estimates.get(band), faults)
        ]
        mains_hz = _mains_hz(top)
        rows = [
            band_row(each, roles, self._method, int(fault_counts.sum()), mains_hz)
            for each in estimates.values()
        ]
        return Results(measurements, {BandRow: rows})

    def _report_interval(self, sample_count: float = 0.0) -> float:
        """In samples, and never less than half of the shortest window."""
        band, rate_hz = self._plan.bands[0], self._plan.sample_rate_hz
        shortest = max(_MIN_REPORT_INTERVAL_S * rate_hz, band.window_length * DECIMATION**band.level / 2)
        return float(max(shortest, min(_REPORT_GROWTH * sample_count, _MAX_REPORT_INTERVAL_S * rate_hz)))

    def _measurements(
        self, band: Band, estimate: BandEstimate | None, faults: list[set[Flag]]
    ) -> Iterator[Measurement]:
        roles = self._plan.roles
        for output, elements in enumerate(roles.elements):
            own = {Flag.SETTLING} if estimate is None else estimate_flags(estimate, roles, output)
            flags = faults[output] | own
            for column, element in enumerate(elements):
                value = std = coherence = None
                if estimate is not None and estimate.independent_count[output] >= MIN_COUNT:
                    coherence = float(estimate.coherence[output])
                    if not flags & WITHHOLDING:
                        value = complex(estimate.values[output, column])
                        std = float(estimate.std[output, column])
                yield Measurement(
                    band.frequency_hz,
                    band.label,
                    self._method,
                    element,
                    value,
                    std,
                    coherence,
                    frozenset(flags),
                )


def _mains_hz(top: Level) -> float | None:
    detectors = [group.spectra.mains for level in top.downwards() for group in level.groups]
    votes = Counter(each.mains_hz for each in detectors if each is not None and each.is_humming)
    return votes.most_common(1)[0][0] if votes else None


def build_fourier(
    settings: NaturalSettings, calibration: Calibration, sample_rate_hz: float
) -> Estimator | None:
    build = partial(FourierEstimator, settings, calibration, sample_rate_hz)
    return with_fallback(build, assign_roles(calibration))
