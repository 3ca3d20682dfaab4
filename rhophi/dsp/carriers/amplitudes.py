"""From integrated matrices to each carrier's field amplitudes, by the detector that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site.carriers import Detector
from rhophi.dsp.carriers.integrator import Batches
from rhophi.dsp.carriers.matrices import best_combination, powers

Values = TypeVar("Values", Complexes, Floats)

_MIN_LOCKED_SHARE = 0.6  # with less, the multiplier has seen so much more that it is the better detector

_LOOP_REJECTS_SHARE = 0.15  # a stronger foreign signal gets into the regenerated reference


@dataclass(frozen=True)
class Amplitudes:
    """One carrier's fields, up to a common complex factor."""

    method: str
    replicas: Complexes  # x channels: first the estimate, then the same with each batch left out
    batch_count: float  # allowing for their unequal weights
    in_band: Complexes  # the plain cross-spectral matrix, for coherence
    foreign_share: float  # power in the band that is neither this carrier nor the noise beside it

    @cached_property
    def bearings_rad(self) -> Floats:
        """Each replica's line to the transmitter: across the major axis of H. Rows are ex ey hx hy."""
        hx, hy = self.replicas[:, 2], self.replicas[:, 3]
        doubled = np.abs(hy) ** 2 - np.abs(hx) ** 2 - 2j * (hx * hy.conj()).real
        return np.asarray((np.angle(doubled[0]) % (2 * np.pi) + np.angle(doubled * doubled[0].conj())) / 2)

    def std(self, replicas: Values) -> Floats:
        """The jackknife error of a quantity computed from each replica; of one part, if it is complex."""
        return jackknife_std(replicas, self.batch_count)


def jackknife_std(replicas: Values, batch_count: float) -> Floats:
    parts = 2 if np.iscomplexobj(replicas) else 1
    scatter = (np.abs(replicas[1:] - replicas[0]) ** 2).sum(axis=0)
    return np.asarray(np.sqrt(scatter * (1 - 1 / max(batch_count, 1.0)) / parts))


def solve_amplitudes(
    batches: Batches, detectors: Sequence[Detector], bins_per_frame: Floats, is_electric: Booleans
) -> list[Amplitudes]:
    """Both detectors give matrices that are a a^H on average. Their product with any weights is along a.

    The multiplier's is the band's matrix less the whole matrix of the noise beside it, since atmospheric
    noise is coherent between E and H.
    """
    in_band = batches.in_band.sum(axis=1)
    noise = batches.noise.sum(axis=1)
    weights, ratios = best_combination(in_band, noise)
    solved = []
    for n, detector in enumerate(detectors):
        exposure, locked_exposure = batches.exposure[n], batches.locked_exposure[n]
        foreign_share = _foreign_share(ratios[n], bins_per_frame[n] * exposure.sum())
        if foreign_share:
            foreign_share = min(foreign_share, _second_wave_share(in_band[n], noise[n], is_electric))
        if detector == "pll" or (
            detector == "auto" and locked_exposure.sum() > _MIN_LOCKED_SHARE * exposure.sum()
        ):
            method, matrices, exposure = "pll", batches.locked[n], locked_exposure
            foreign_share *= foreign_share > _LOOP_REJECTS_SHARE
        else:
            method, matrices = "multiplier", batches.in_band[n] - batches.noise[n]
        parts = matrices @ weights[n]
        total = parts.sum(axis=0)
        batch_count = float(exposure.sum() ** 2 / ((exposure**2).sum() + 1e-60))
        solved.append(
            Amplitudes(method, np.vstack([total, total - parts]), batch_count, in_band[n], foreign_share)
        )
    return solved


def _foreign_share(ratios: Floats, sample_count: float) -> float:
    """One carrier raises one eigenvalue above the noise. A second, beyond chance, is something else."""
    by_chance = (1 + (np.sqrt(len(ratios) - 1) + 2) / np.sqrt(sample_count + 1e-9)) ** 2
    return float(max(0.0, ratios[-2] - by_chance) / max(ratios[-1], 1.0))


def _second_wave_share(in_band: Complexes, noise: Complexes, is_electric: Booleans) -> float:
    """The same in terms of E and H. Against the noise it is overstated where MSK's sidelobes exceed that."""
    power = powers(in_band)
    sizes = np.sqrt(np.where(is_electric, power[is_electric].sum(), power[~is_electric].sum())) + 1e-30
    *_, second, first = np.linalg.eigvalsh((in_band - noise) / np.outer(sizes, sizes))
    return float(max(second, 0.0) / max(first, 1e-30))
