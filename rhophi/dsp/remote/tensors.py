"""The table `telluric`: E = T E_base, E = W H_base and H = M H_base (Stodt, Hohmann and Ting, eq. 10-14)."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhophi.core.flags import Flag, flag_text
from rhophi.core.reading import Row
from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.dsp.remote.offset import Offset, from_tensor
from rhophi.dsp.remote.regressions import BandTensor

MAX_TIMING_DEG = 1.0

_WITHHELD_TIMING_DEG = 20.0
_MAX_TURN_DEG = 90.0  # an offset that is taken out only afterwards has by then blurred the band
_VALUES = ("re", "im", "std", "magnitude", "rho_w", "rho_w_std", "phase_deg", "phase_std")


def times_base(telluric: list[BandTensor], base: list[BandTensor]) -> list[BandTensor]:
    """W = T Z_base. The errors are added as if independent, which overstates noise in the base's E."""
    return [
        replace(
            t,
            values=t.values @ z.values,
            std=np.sqrt(t.std**2 @ np.abs(z.values) ** 2 + np.abs(t.values) ** 2 @ z.std**2),
            coherence=(None, None),
            flags=tuple(row.union(*z.flags) for row in t.flags),
        )
        for t, z in zip(telluric, base, strict=False)
    ]


def offset_in_signals(tensors: dict[str, list[BandTensor]]) -> Offset | None:
    """W serves only where there is neither M nor T."""
    offsets = []
    for name in [name for name in ("m", "t") if name in tensors] or tensors.keys() & {"w"}:
        if bands := [each for each in tensors[name][::-1] if np.isfinite(each.values).all()]:
            frequency_hz = np.array([each.frequency_hz for each in bands])
            values, std = np.array([each.values for each in bands]), np.array([each.std for each in bands])
            offsets.append(from_tensor(frequency_hz, values, std, "magnetic" if name == "m" else "electric"))
    return min(filter(None, offsets), key=lambda each: each.error_s, default=None)


def tensor_rows(
    name: str,
    method: str,
    bands: list[BandTensor],
    offset: Offset,
    shared_flags: set[Flag],
    *,
    is_locked: bool,
) -> Iterator[Row]:
    """Between locked streams an unknown offset spoils only the phase; otherwise the magnitude too."""
    for band in bands:
        turn_deg, timing_deg = (360 * band.frequency_hz * each for each in (offset.value_s, offset.error_s))
        is_spoilt = timing_deg > MAX_TIMING_DEG or abs(turn_deg) > _MAX_TURN_DEG
        for (row, column), value in np.ndenumerate(band.values * cmath.exp(-1j * math.radians(turn_deg))):
            flags = band.flags[row] | shared_flags | ({Flag.TIMING} if is_spoilt else set())
            cells: Row = dict.fromkeys(_VALUES)
            if cmath.isfinite(value) and value != 0 and (is_locked or timing_deg <= _WITHHELD_TIMING_DEG):
                cells |= _cells(complex(value), float(band.std[row, column]), band.frequency_hz, name == "w")
            if timing_deg > _WITHHELD_TIMING_DEG:
                cells |= dict.fromkeys(("re", "im", "phase_deg", "phase_std"))
            yield {
                "frequency_hz": band.frequency_hz,
                "label": band.label,
                "method": method,
                "element": f"{name}{'xy'[row]}{'xy'[column]}",
                **cells,
                "timing_deg": timing_deg,
                "coherence": band.coherence[row],
                "flags": flag_text(flags),
            }


def _cells(value: complex, std: float, frequency_hz: float, is_impedance: bool) -> Row:
    relative_std = std / abs(value)
    cells: Row = {"re": value.real, "im": value.imag, "std": std, "magnitude": abs(value)}
    if is_impedance:
        rho_w = apparent_resistivity(value, frequency_hz)
        cells |= {"rho_w": rho_w, "rho_w_std": 2 * rho_w * relative_std}
    return cells | {"phase_deg": phase_deg(value), "phase_std": min(math.degrees(relative_std), 180.0)}
