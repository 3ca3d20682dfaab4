"""Fourier's tests of steadiness and of the source, for the methods that have no windows to make them with."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from rhophi.core.flags import Flag
from rhophi.dsp.common.bands import by_level, plan_bands
from rhophi.dsp.natural.estimator import L, LevelAnalysis, NaturalEstimator, NaturalTask
from rhophi.dsp.natural.fourier.curve import BandEstimate, estimate_curve
from rhophi.dsp.natural.fourier.level import FourierLevel
from rhophi.dsp.natural.fourier.suspicions import HARMLESS, suspicions
from rhophi.dsp.natural.repair.repairer import RepairedFrame
from rhophi.dsp.natural.verdict import BandFindings, Suspicion

_MAX_RATE_HZ = 8000.0  # a faster level is left out to save time; a fault of the rig shows on the others too
_MIN_COHERENCE, _MIN_COUNT = 0.5, 30.0  # of a band that surely holds signal
_SIGMAS = 4.0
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

    def _checked(self, findings: Sequence[BandFindings]) -> list[BandFindings]:
        """Each takes on what is suspected of the nearest Fourier band."""
        roles = self._task.roles
        estimates = estimate_curve(self._fourier, self._repairers, roles)
        if not estimates:
            return list(findings)
        suspected, checked = suspicions(estimates, self._repairers, self._gains), []
        # With no natural field in any band, a tone is a test signal, as on the bench.
        natural_count = sum(
            each.coherence.max() > _MIN_COHERENCE and each.independent_count.min() > _MIN_COUNT
            for each in estimates
            if not any(one.has_lines for one in suspected[each.band])
        )
        if natural_count < _MIN_BANDS and any(one.has_lines for each in suspected.values() for one in each):
            return list(findings)
        for each in findings:
            nearest = min(
                estimates, key=lambda band: abs(math.log(band.band.frequency_hz / each.identity[0]))
            )
            own = [_with_rejected(one, each, nearest, n) for n, one in enumerate(suspected[nearest.band])]
            checked.append(replace(each, suspicions=own))
        return checked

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


def _with_rejected(suspicion: Suspicion, own: BandFindings, fourier: BandEstimate, output: int) -> Suspicion:
    """Only Fourier can leave out much of a record. Where it did and the two differ, the other is in doubt."""
    if own.transfer is None or fourier.is_mostly_used(output):
        return suspicion
    values, ratio = own.transfer.values[output], own.identity[0] / fourier.band.frequency_hz
    size = max(float(np.linalg.norm(values)), 1e-300)
    distance = float(np.linalg.norm(values - fourier.values[output] * math.sqrt(ratio))) / size
    noise = math.hypot(own.transfer.std[output].max(), fourier.std[output].max()) / size
    # Between two frequencies, the slope of |Z| is within a half of that of uniform ground.
    if distance < max(_SIGMAS * noise + abs(math.log(ratio)) / 2, HARMLESS):
        return suspicion
    doubt = max(distance, suspicion.doubts.get(Flag.PARTS_DIFFER, 0))
    return replace(suspicion, doubts={**suspicion.doubts, Flag.PARTS_DIFFER: doubt})
