"""The table `telluric`: E = T E_base, E = W H_base and H = M H_base (Stodt, Hohmann and Ting, eq. 10-14)."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rhophi.core.flags import Flag, flag_text
from rhophi.core.tables.two_sites import TelluricRow
from rhophi.core.units import apparent_resistivity, phase_deg
from rhophi.dsp.remote.offset import Offset, from_tensor
from rhophi.dsp.remote.regressions import BandTensor
from rhophi.dsp.remote.sites import ELECTRIC, MAGNETIC, Pair

MAX_TIMING_DEG = 1.0

_WITHHELD_TIMING_DEG = 20.0
_MAX_TURN_DEG = 90.0  # an offset that is taken out only afterwards has by then blurred the band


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
    base: str, name: str, method: str, bands: list[BandTensor], offset: Offset, *, is_locked: bool
) -> Iterator[TelluricRow]:
    """Between locked streams an unknown offset spoils only the phase; otherwise the magnitude too."""
    for band in bands:
        turn_deg, timing_deg = (360 * band.frequency_hz * each for each in (offset.value_s, offset.error_s))
        is_spoilt = timing_deg > MAX_TIMING_DEG or abs(turn_deg) > _MAX_TURN_DEG
        for (output, column), value in np.ndenumerate(band.values * cmath.exp(-1j * math.radians(turn_deg))):
            row = TelluricRow(
                base,
                band.frequency_hz,
                band.label,
                method,
                f"{name}{'xy'[output]}{'xy'[column]}",
                timing_deg=timing_deg,
                coherence=band.coherence[output],
                flags=flag_text(band.flags[output], [Flag.TIMING] * bool(is_spoilt)),
            )
            if cmath.isfinite(value) and value != 0 and (is_locked or timing_deg <= _WITHHELD_TIMING_DEG):
                row = _with_value(row, complex(value), float(band.std[output, column]))
            if timing_deg > _WITHHELD_TIMING_DEG:
                row = row._replace(re=None, im=None, phase_deg=None, phase_std=None)
            yield row


def local_channels(row: TelluricRow) -> Pair:
    return MAGNETIC if row.element[0] == "m" else ELECTRIC


def base_channels(row: TelluricRow) -> Pair:
    if row.method == "product":
        return ELECTRIC + MAGNETIC
    return ELECTRIC if row.element[0] == "t" else MAGNETIC


def _with_value(row: TelluricRow, value: complex, std: float) -> TelluricRow:
    relative_std = std / abs(value)
    if row.element[0] == "w":
        rho_w = apparent_resistivity(value, row.frequency_hz)
        row = row._replace(rho_w=rho_w, rho_w_std=2 * rho_w * relative_std)
    row = row._replace(re=value.real, im=value.imag, std=std, magnitude=abs(value))
    return row._replace(phase_deg=phase_deg(value), phase_std=min(math.degrees(relative_std), 180.0))
