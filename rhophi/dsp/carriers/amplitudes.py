"""From integrated matrices to each carrier's field amplitudes, by the detector that suits it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from rhophi.core.arrays import Booleans, Complexes, Floats
from rhophi.core.site.carriers import Detector
from rhophi.dsp.carriers.bands import CarrierBands
from rhophi.dsp.carriers.integrator import Batches
from rhophi.dsp.carriers.lines import SAMPLES_PER_WINDOW, CarrierLine
from rhophi.dsp.common.jackknife import effective_count, leave_one_out
from rhophi.dsp.common.matrices import best_combination, powers
from rhophi.dsp.polarization.ellipse import major_azimuths_rad

_MIN_LOCKED_SHARE = 0.6  # of the time; below it the multiplier, which needs no lock, is more precise

_LOOP_REJECTS_SHARE = 0.15  # a stronger foreign signal gets into the regenerated reference
_UNCERTAIN_LINE_SHARE = 0.25
_CROWDED_SHARE = 0.002
_CROWDED_RATIO = 3.0  # of the band's power to the line's density; a lone line gives 0.6 to 0.9


@dataclass(frozen=True)
class Amplitudes:
    """The carriers' fields, each up to a complex factor of its own."""

    methods: list[str]
    replicas: Complexes  # x carriers x channels: first the estimate, then the same with each batch left out
    batch_count: Floats  # allowing for their unequal weights
    in_band: Complexes  # the plain cross-spectral matrices, for coherence
    foreign_share: Floats  # power in the band that is neither the carrier nor the noise beside it
    signal: Complexes  # the carriers' own share of `in_band`
    misfit: Complexes  # the matrices of the noise that is left after averaging, in the same unit
    is_beside_tone: Booleans  # for a line: its loop may be following the tone

    def of(self, carriers: list[int]) -> "Amplitudes":
        arrays = (getattr(self, field.name)[carriers] for field in fields(self)[2:])
        return Amplitudes([self.methods[n] for n in carriers], self.replicas[:, carriers], *arrays)

    def noise_variance(self, output: Floats, source: Floats, ratios: Complexes) -> Floats:
        """The mean |error|^2 that noise gives these ratios of two combinations of the channels."""
        residual = output - ratios[:, None] * source
        misfit = np.einsum("ci,cij,cj->c", residual, self.misfit, residual.conj()).real
        signal = np.einsum("ci,cij,cj->c", source, self.signal, source).real
        return np.asarray(np.abs(misfit) / (np.abs(signal) + 1e-100))

    @cached_property
    def bearings_rad(self) -> Floats:
        """Each replica's line to the transmitter: across the major axis of H. Channels are ex ey hx hy."""
        hx, hy = self.replicas.T[2:4]
        return major_azimuths_rad(hy, -hx).T


def solve_amplitudes(
    batches: Batches,
    detectors: Sequence[Detector],
    bands: CarrierBands,
    is_electric: Booleans,
    lines: Mapping[int, CarrierLine],
) -> Amplitudes:
    """The amplitudes a, in mV/km and nT. Both detectors give a a^H, which times any weights is along a.

    The multiplier's is the band's matrix less the whole matrix of the noise beside it, since atmospheric
    noise is coherent between E and H. A line that is not alone in its band is taken from `lines` instead.
    """
    detectors, bins_per_frame = list(detectors), bands.bins_per_frame()
    is_beside_tone = np.zeros(len(detectors), dtype=bool)
    for n, line in lines.items():
        is_far = not line.has_neighbour and _is_crowded(line, batches, n, bins_per_frame[n])
        is_beside_tone[n] = line.has_tone or is_far
    crowded = {n: line for n, line in lines.items() if is_beside_tone[n] or line.has_neighbour}
    for n, line in crowded.items():
        detectors[n], bins_per_frame[n] = "multiplier", SAMPLES_PER_WINDOW
        for sums, own in zip((batches.in_band, batches.noise, batches.exposure), line[:3], strict=True):
            sums[n], sums[n, : len(own)] = 0, own
    in_band = batches.in_band.sum(axis=1)
    noise = batches.noise.sum(axis=1)
    weights, ratios = best_combination(in_band, noise)
    seen, seen_locked = batches.exposure.sum(axis=1), batches.locked_exposure.sum(axis=1)
    foreign_share = _foreign_share(ratios, bins_per_frame * seen)
    for n in np.flatnonzero(foreign_share).tolist():
        foreign_share[n] = min(foreign_share[n], _second_wave_share(in_band[n], noise[n], is_electric))
    methods: list[str] = [
        ("pll" if is_locked else "multiplier") if detector == "auto" else detector
        for detector, is_locked in zip(detectors, seen_locked > _MIN_LOCKED_SHARE * seen, strict=True)
    ]
    by_pll = np.array(methods) == "pll"
    # A keyed reference follows the signal's envelope, and so lets in whatever is in the band.
    rejects = by_pll & ~np.isin(np.arange(len(methods)), list(lines))
    foreign_share[rejects & (foreign_share <= _LOOP_REJECTS_SHARE)] = 0
    matrices = np.where(by_pll[:, None, None, None], batches.locked, batches.in_band - batches.noise)
    exposure = np.where(by_pll[:, None], batches.locked_exposure, batches.exposure)
    replicas = leave_one_out(np.einsum("cbij,cj->bci", matrices, weights))

    # The loop's product holds the tones that the multiplier masks. On E and H at once they may count double.
    tones = 2 * bands.masked_levels() * powers(noise)
    misfit = in_band + tones[..., None] * np.eye(len(is_electric))
    for n, line in crowded.items():
        misfit[n] = line.floor * noise[n]
        foreign_share[n] = foreign_share[n] if line.is_certain else _UNCERTAIN_LINE_SHARE
    # The last factor is for the product of noise with noise.
    scales = (1 + 2 / np.maximum(ratios[:, -1] - 1, 1e-3)) / (bins_per_frame * exposure.sum(axis=1) + 1e-9)
    return Amplitudes(
        methods,
        replicas,
        effective_count(exposure),
        in_band,
        foreign_share,
        in_band - noise,
        misfit * scales[:, None, None],
        is_beside_tone,
    )


def _is_crowded(line: CarrierLine, batches: Batches, n: int, bins_per_frame: float) -> bool:
    """Whether the whole band holds a second wave, or far more power than the line."""
    in_band, noise, seen = (
        each[n].sum(axis=0) for each in (batches.in_band, batches.noise, batches.exposure)
    )
    _, ratios = best_combination(in_band[None], noise[None])
    if _foreign_share(ratios, bins_per_frame * seen)[0] > _CROWDED_SHARE:
        return True
    narrow = powers(line.in_band - line.noise).sum(axis=0) / line.exposure.sum()
    wide = powers(in_band - noise * (1 + 5 / np.sqrt(bins_per_frame * seen + 1e-9))) * bins_per_frame
    return bool((wide > _CROWDED_RATIO * narrow * seen).any())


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
