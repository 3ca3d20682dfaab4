"""From integrated matrices to each carrier's field amplitudes, by the detector that suits it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site.carriers import Detector
from rhophi.dsp.carriers.integrator import Batches
from rhophi.dsp.common.jackknife import effective_count, leave_one_out
from rhophi.dsp.common.matrices import best_combination, powers
from rhophi.dsp.polarization.ellipse import major_azimuths_rad

_MIN_LOCKED_SHARE = 0.6  # of the time; below it the multiplier, which needs no lock, is more precise

_LOOP_REJECTS_SHARE = 0.15  # a stronger foreign signal gets into the regenerated reference


@dataclass(frozen=True)
class Amplitudes:
    """The carriers' fields, each up to a complex factor of its own."""

    methods: list[str]
    replicas: Complexes  # x carriers x channels: first the estimate, then the same with each batch left out
    batch_count: Floats  # allowing for their unequal weights
    in_band: Complexes  # the plain cross-spectral matrices, for coherence
    foreign_share: Floats  # power in the band that is neither the carrier nor the noise beside it

    def of(self, carriers: list[int]) -> "Amplitudes":
        arrays = self.batch_count[carriers], self.in_band[carriers], self.foreign_share[carriers]
        return Amplitudes([self.methods[n] for n in carriers], self.replicas[:, carriers], *arrays)

    @cached_property
    def bearings_rad(self) -> Floats:
        """Each replica's line to the transmitter: across the major axis of H. Channels are ex ey hx hy."""
        hx, hy = self.replicas.T[2:4]
        return major_azimuths_rad(hy, -hx).T


def solve_amplitudes(
    batches: Batches, detectors: Sequence[Detector], bins_per_frame: Floats, is_electric: Booleans
) -> Amplitudes:
    """The amplitudes a, in mV/km and nT. Both detectors give a a^H, which times any weights is along a.

    The multiplier's is the band's matrix less the whole matrix of the noise beside it, since atmospheric
    noise is coherent between E and H.
    """
    in_band = batches.in_band.sum(axis=1)
    noise = batches.noise.sum(axis=1)
    weights, ratios = best_combination(in_band, noise)
    seen, seen_locked = batches.exposure.sum(axis=1), batches.locked_exposure.sum(axis=1)
    foreign_share = _foreign_share(ratios, bins_per_frame * seen)
    for n in np.flatnonzero(foreign_share):
        foreign_share[n] = min(foreign_share[n], _second_wave_share(in_band[n], noise[n], is_electric))
    methods: list[str] = [
        ("pll" if is_locked else "multiplier") if detector == "auto" else detector
        for detector, is_locked in zip(detectors, seen_locked > _MIN_LOCKED_SHARE * seen, strict=True)
    ]
    by_pll = np.array(methods) == "pll"
    foreign_share[by_pll & (foreign_share <= _LOOP_REJECTS_SHARE)] = 0
    matrices = np.where(by_pll[:, None, None, None], batches.locked, batches.in_band - batches.noise)
    exposure = np.where(by_pll[:, None], batches.locked_exposure, batches.exposure)
    replicas = leave_one_out(np.einsum("cbij,cj->bci", matrices, weights))
    return Amplitudes(methods, replicas, effective_count(exposure), in_band, foreign_share)


def _foreign_share(ratios: Floats, sample_count: Floats) -> Floats:
    """One carrier raises one eigenvalue above the noise. A significant second one is a foreign signal."""
    by_chance = (1 + (np.sqrt(ratios.shape[1] - 1) + 2) / np.sqrt(sample_count + 1e-9)) ** 2
    return np.asarray(np.maximum(0.0, ratios[:, -2] - by_chance) / np.maximum(ratios[:, -1], 1.0))


def _second_wave_share(in_band: Complexes, noise: Complexes, is_electric: Booleans) -> float:
    """The same share, scaled by E and H. Scaled by the noise, a strong MSK's sidelobes overstate it."""
    power = powers(in_band)
    sizes = np.sqrt(np.where(is_electric, power[is_electric].sum(), power[~is_electric].sum())) + 1e-30
    *_, second, first = np.linalg.eigvalsh((in_band - noise) / np.outer(sizes, sizes))
    return float(max(second, 0.0) / max(first, 1e-30))
