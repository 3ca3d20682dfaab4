"""Fourier's tests of steadiness and of the source, for the methods that have no windows to make them with."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement
from rhophi.dsp.common.bands import by_level, plan_bands
from rhophi.dsp.natural.estimator import L, LevelAnalysis, NaturalEstimator, NaturalTask
from rhophi.dsp.natural.fourier.curve import BandEstimate, estimate_curve
from rhophi.dsp.natural.fourier.level import FourierLevel
from rhophi.dsp.natural.fourier.suspicions import HARMLESS, suspicions, with_rate_cautions
from rhophi.dsp.natural.repair.repairer import RepairedFrame
from rhophi.dsp.natural.verdict import LOOSE_MAX_BIAS, BandFindings, Suspicion, judge_curve

_MAX_RATE_HZ = 8000.0  # a faster level is left out to save time; a fault of the rig shows on the others too
_MIN_COHERENCE, _MIN_COUNT = 0.5, 30.0  # of a band that surely holds signal
_SIGMAS = 4.0
_MODEL_SIGMAS = 2.5  # of Fourier's errors: a row's four parts are off by 2 together
_MIN_BANDS = 4  # a tone leaks into fewer


class CrossCheckedEstimator(NaturalEstimator[L]):
    """Runs Fourier's bands on the method's own levels and repaired samples."""

    def __init__(self, task: NaturalTask, levels: Mapping[int, L]) -> None:
        super().__init__(task, levels)
        settings = task.settings.model_copy(update={"min_hz": 1e-6, "max_hz": None})
        bands = by_level(plan_bands(settings, task.rate_hz))
        numbers = [n for n in range(max(levels) + 1) if task.on_level(n).rate_hz <= _MAX_RATE_HZ] or [
            max(levels)
        ]
        self._fourier = {n: FourierLevel(bands[n], task.on_level(n)) for n in numbers if n in bands}

    def _judged(self, findings: Sequence[BandFindings]) -> list[Measurement]:
        """Each takes on what is suspected of the nearest Fourier band."""
        roles = self._task.roles
        estimates = estimate_curve(self._fourier, self._repairers, roles)
        if not estimates:
            return judge_curve(findings, roles, LOOSE_MAX_BIAS)
        suspected, checked = suspicions(estimates, self._repairers, self._gains), []
        # With no natural field in any band, a tone is a test signal, as on the bench.
        natural_count = sum(
            each.coherence.max() > _MIN_COHERENCE and each.independent_count.min() > _MIN_COUNT
            for each in estimates
            if not any(one.has_lines for one in suspected[each.band])
        )
        if natural_count < _MIN_BANDS and any(one.has_lines for each in suspected.values() for one in each):
            return judge_curve(findings, roles, LOOSE_MAX_BIAS)
        for each in findings:
            nearest = min(
                estimates, key=lambda band: abs(math.log(band.band.frequency_hz / each.identity[0]))
            )
            checked.append(_compared(each, nearest, suspected[nearest.band]))
        return with_rate_cautions(judge_curve(checked, roles, LOOSE_MAX_BIAS), self._fourier.values())

    def _forked(self) -> Self:
        twin = super()._forked()
        twin._fourier = {number: level.fork() for number, level in self._fourier.items()}
        return twin

    def _analyses(self) -> list[tuple[int, LevelAnalysis]]:
        return [*super()._analyses(), *self._fourier.items()]

    def _analyse(self, frames: Iterable[tuple[int, RepairedFrame]]) -> None:
        for level, frame in frames:
            super()._analyse([(level, frame)])
            if level in self._fourier:
                self._fourier[level].feed(frame)


def _compared(own: BandFindings, fourier: BandEstimate, suspected: Sequence[Suspicion]) -> BandFindings:
    """Both have the same samples, so they differ mostly by what a model or a detector made of them.

    The error covers a clear difference. Only Fourier can leave out much of a record: where it did, a
    difference is a sign of a fault, and earns a flag.
    """
    if own.transfer is None:
        return replace(own, suspicions=suspected)
    ratio, std, found = own.identity[0] / fourier.band.frequency_hz, own.transfer.std.copy(), list(suspected)
    for output, values in enumerate(own.transfer.values):
        size = max(float(np.linalg.norm(values)), 1e-300)
        distance = float(np.linalg.norm(values - fourier.values[output] * math.sqrt(ratio))) / size
        # Between two frequencies, the slope of |Z| is within a half of that of uniform ground.
        excess, fourier_error = distance - abs(math.log(ratio)) / 2, fourier.std[output].max() / size
        if distance < HARMLESS or not fourier.has_error_bar[output]:
            continue
        is_clear = excess > _SIGMAS * math.hypot(std[output].max() / size, fourier_error)
        if is_clear and not fourier.is_mostly_used(output):
            doubts = found[output].doubts
            doubt = max(distance, doubts.get(Flag.PARTS_DIFFER, 0))
            found[output] = replace(found[output], doubts={**doubts, Flag.PARTS_DIFFER: doubt})
        elif excess > _MODEL_SIGMAS * fourier_error:
            std[output] = np.maximum(std[output], excess * size / 2)
    return replace(own, transfer=replace(own.transfer, std=std), suspicions=found)
