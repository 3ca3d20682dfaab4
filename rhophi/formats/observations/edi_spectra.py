"""Impedances and tippers from the cross-spectra of an EDI file."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.observation import Observation
from rhophi.core.units import OHM_PER_FIELD_UNIT
from rhophi.formats.observations.conventions import with_variance
from rhophi.formats.observations.edi_blocks import EdiBlock
from rhophi.formats.observations.missing import MissingCodes


def from_spectra(
    section: Sequence[EdiBlock], sensors: Sequence[EdiBlock], station: Observation, codes: MissingCodes
) -> Iterator[Observation]:
    """Two channels beyond the local ones are the remote reference."""
    kinds = {block.option("ID"): block.options.get("CHTYPE", "").lower() for block in sensors}
    order = [kinds.get(channel, "") for channel in section[0].numbers().tolist()]
    if not {"hx", "hy"} <= set(order):
        raise ValueError("its spectra lack HX or HY")
    local = {name: order.index(name) for name in ("hx", "hy", "ex", "ey", "hz") if name in order}
    inputs = [local["hx"], local["hy"]]
    others = [number for number in range(len(order)) if number not in local.values()]
    references = others if len(others) == 2 else inputs
    for block in (block for block in section if block.name == "SPECTRA"):
        if len(packed := codes.removed(block.numbers())) != len(order) ** 2:
            raise ValueError(f"a block SPECTRA has {len(packed)} values for {len(order)} channels")
        packed = packed.reshape(len(order), len(order))
        # Real parts lie below the diagonal and imaginary parts above it.
        upper = np.tril(packed, -1).T - 1j * np.triu(packed, 1)
        spectra = upper + upper.conj().T + np.diag(np.diag(packed))
        blank = station._replace(
            frequency_hz=block.option("FREQ"), azimuth_deg=block.option("ROTSPEC", station.azimuth_deg)
        )
        for output, prefix in (("ex", "zx"), ("ey", "zy"), ("hz", "t")):
            if output in local:
                values, variances = _transfer_function(spectra, local[output], inputs, references)
                for axis, value, variance in zip("xy", values, variances / _averages(block), strict=True):
                    yield with_variance(
                        blank._replace(element=prefix + axis), value, variance, OHM_PER_FIELD_UNIT
                    )


def _averages(block: EdiBlock) -> float:
    """Those in time, times those in frequency. Some programs write their one total under both names."""
    in_time, in_frequency = block.option("AVGT"), block.option("AVGF", 1.0)
    return (in_time if in_frequency in (in_time, 0) else in_time * in_frequency) or math.nan


def _transfer_function(
    spectra: Complexes, output: int, inputs: list[int], references: list[int]
) -> tuple[Complexes, Floats]:
    """The remote-reference estimate Z = <O R*> <H R*>⁻¹, and its variance for one degree of freedom.

    `spectra[i, j]` is the mean of channel i times channel j*, in field units. The variance is the power of
    O − Z H, times the diagonal of <H R*>⁻ᴴ <R R*> <H R*>⁻¹.
    """
    cross = spectra[np.ix_(inputs, references)]
    if not np.isfinite(cross).all() or np.linalg.matrix_rank(cross) < 2:
        return np.full(2, np.nan, dtype=complex), np.full(2, np.nan)
    inverse = np.linalg.inv(cross)
    values = spectra[output, references] @ inverse
    weights, channels = np.append(1, -values), [output, *inputs]
    residual = (weights @ spectra[np.ix_(channels, channels)] @ weights.conj()).real
    return values, residual * np.diag(
        inverse.conj().T @ spectra[np.ix_(references, references)] @ inverse
    ).real
