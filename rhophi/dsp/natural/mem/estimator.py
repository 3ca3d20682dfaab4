"""The method "mem": the impedance from the cross-spectra of one autoregression on each cascade level."""

from collections.abc import Iterator

import numpy as np

from rhophi.core.flags import Flag, flags_where
from rhophi.core.reading import Results
from rhophi.dsp.common.bands import Band, by_level, listed_bands, plan_bands
from rhophi.dsp.common.burg import best_model, fit_products, highest_order
from rhophi.dsp.natural.cross_check import CrossCheckedEstimator
from rhophi.dsp.natural.estimator import NaturalTask
from rhophi.dsp.natural.mem.products import MAX_ORDER, LaggedProducts
from rhophi.dsp.natural.transfer import BandTransfer, solve_impedance
from rhophi.dsp.natural.verdict import BandFindings

_MIN_SAMPLES = 64
_SETTLED_SAMPLES = 128


class MemEstimator(CrossCheckedEstimator[LaggedProducts]):
    def __init__(self, task: NaturalTask) -> None:
        self._bands = plan_bands(task.settings, task.rate_hz)
        levels = {n: LaggedProducts(task.roles.used, task.on_level(n).rate_hz) for n in by_level(self._bands)}
        super().__init__(task, levels)

    def results(self) -> Results:
        ended, task = self._finished(), self._task
        impedances: dict[Band, BandTransfer] = {}
        for level, products in ended._levels.items():
            if products.sample_count >= _MIN_SAMPLES:
                impedances |= self._estimate_level(level, products)
        findings = []
        for band in listed_bands(self._bands, impedances, task.settings):
            identity = band.frequency_hz, band.label, task.stored_method
            flags = [each | _band_flags(band, ended._levels[band.level]) for each in ended._fault_flags()]
            findings.append(BandFindings(identity, impedances.get(band), flags))
        return Results(ended._judged(findings))

    def _estimate_level(self, level: int, products: LaggedProducts) -> Iterator[tuple[Band, BandTransfer]]:
        task, count = self._task.on_level(level), products.sample_count
        rows, roles = task.roles.used, task.roles
        max_order = min(MAX_ORDER, highest_order(count, len(rows)))
        models = list(fit_products(products.pieces.totals(), len(rows), max_order))
        # The best predictor smooths Z by about its own scatter, a bias that no jackknife sees.
        model = models[min(max_order, 2 * best_model(models, count).order + 2)]

        bands = [band for band in self._bands if band.level == level]
        frequency_hz = np.array([band.frequency_hz for band in bands])
        factors = task.calibration.factors(frequency_hz)[rows].T
        to_fields = task.calibration.rotation[np.ix_(rows, rows)] * factors[:, None, :]
        if (unmixing := task.calibration.unmixing(frequency_hz)) is not None:
            to_fields = to_fields @ unmixing[:, rows][:, :, rows]
        density = model.density(frequency_hz / task.rate_hz)
        density = to_fields @ density @ to_fields.conj().mT
        local, references = slice(len(rows) - len(roles.remotes)), slice(-len(roles.inputs), None)
        for band, totals in zip(bands, density.swapaxes(0, 1), strict=True):
            yield band, solve_impedance(totals[:, local, references], totals[0, local, local], roles)


def _band_flags(band: Band, products: LaggedProducts) -> set[Flag]:
    notches = products.notches
    weights = band.weights(np.maximum(notches.frequency_hz, notches.frequency_hz[1] / 2))
    return flags_where(settling=products.sample_count < _SETTLED_SAMPLES, interference=notches.hides(weights))
