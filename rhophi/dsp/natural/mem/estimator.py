"""The method "mem": the impedance from the cross-spectra of one autoregression on each cascade level."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement, Results
from rhophi.core.site.natural import NaturalSettings
from rhophi.core.stream import Block
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.common.bands import Band, plan_bands
from rhophi.dsp.common.burg import best_model, fit_products, highest_order
from rhophi.dsp.common.cascade import DECIMATION
from rhophi.dsp.common.estimator import Estimator
from rhophi.dsp.natural.band_verdict import MAX_NOTCHED_SHARE, Impedance, measure, solve
from rhophi.dsp.natural.channels import Roles
from rhophi.dsp.natural.fallback import with_fallback
from rhophi.dsp.natural.ladder import Ladder, impedance_roles, working_rows
from rhophi.dsp.natural.mem.products import MAX_ORDER, LaggedProducts

_MIN_SAMPLES = 64
_SETTLED_SAMPLES = 128


class MemEstimator:
    def __init__(
        self, settings: NaturalSettings, calibration: Calibration, sample_rate_hz: float, roles: Roles
    ) -> None:
        self._roles = roles
        self._calibration, self._rate_hz = calibration, sample_rate_hz
        self._method = "mem-rr" if roles.remotes else "mem"
        self._bands = plan_bands(settings, sample_rate_hz)
        self._lists_every_band = settings.min_hz is not None
        self._rows = working_rows(roles)
        levels = dict.fromkeys(band.level for band in self._bands)
        listeners = {
            level: LaggedProducts(self._rows, sample_rate_hz / DECIMATION**level) for level in levels
        }
        self._ladder = Ladder(listeners, roles, calibration, sample_rate_hz)

    @property
    def revision(self) -> int:
        return self._ladder.revision

    def feed(self, block: Block) -> None:
        self._ladder.feed(block)

    def results(self) -> Results:
        ladder = self._ladder.finished()
        impedances: dict[Band, Impedance] = {}
        for level, products in ladder.listeners.items():
            if products.sample_count >= _MIN_SAMPLES:
                impedances |= self._estimate_level(level, products)
        reach = max(map(self._bands.index, impedances), default=0) + 1
        measurements: list[Measurement] = []
        for band in self._bands if self._lists_every_band else self._bands[:reach]:
            flags = _band_flags(band, ladder.listeners[band.level])
            blank = Measurement(band.frequency_hz, band.label, self._method, "zxy", flags=flags)
            measurements += measure(blank, impedances.get(band), self._roles, ladder.channel_flags())
        return Results(measurements)

    def _estimate_level(self, level: int, products: LaggedProducts) -> Iterator[tuple[Band, Impedance]]:
        rows, roles, count = self._rows, self._roles, products.sample_count
        max_order = min(MAX_ORDER, highest_order(count, len(rows)))
        models = list(fit_products(products.pieces.totals(), len(rows), max_order))
        # The best predictor smooths Z by about its own scatter, a bias that no jackknife sees.
        model = models[min(max_order, 2 * best_model(models, count).order + 2)]

        bands = [band for band in self._bands if band.level == level]
        frequency_hz = np.array([band.frequency_hz for band in bands])
        factors = self._calibration.factors(frequency_hz)[rows].T
        to_fields = self._calibration.rotation[np.ix_(rows, rows)] * factors[:, None, :]
        density = model.density(frequency_hz * DECIMATION**level / self._rate_hz)
        density = to_fields @ density @ to_fields.conj().mT
        local, references = slice(len(rows) - len(roles.remotes)), slice(-len(roles.inputs), None)
        for band, totals in zip(bands, density.swapaxes(0, 1), strict=True):
            yield band, solve(totals[:, local, references], totals[0, local, local], roles)


def _band_flags(band: Band, products: LaggedProducts) -> frozenset[Flag]:
    notches = products.notches
    weights = band.weights(np.maximum(notches.frequency_hz, notches.frequency_hz[1] / 2))
    reasons = {
        Flag.SETTLING: products.sample_count < _SETTLED_SAMPLES,
        Flag.INTERFERENCE: notches.share(weights) > MAX_NOTCHED_SHARE,
    }
    return frozenset(flag for flag, holds in reasons.items() if holds)


def build_mem(settings: NaturalSettings, calibration: Calibration, sample_rate_hz: float) -> Estimator | None:
    build = partial(MemEstimator, settings, calibration, sample_rate_hz)
    return with_fallback(build, impedance_roles(calibration, "mem"))
