"""The table `carriers`: each transmitter's lock, clock, strength and bearing."""

import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement, Row
from rhophi.core.site.carriers import Carrier
from rhophi.dsp.carriers.amplitudes import Amplitudes
from rhophi.dsp.carriers.receiver import CarrierReceiver

CARRIER_COLUMNS: dict[str, type] = {
    "frequency_hz": float,
    "label": str,
    "modulation": str,
    "locked": bool,
    "offset_hz": float,
    "clock_error_ppm": float,
    "baud": float,
    "snr_db": float,
    "bearing_deg": float,
    "bearing_std": float,
    "gate_open_percent": float,
}


def carrier_rows(
    carriers: Sequence[Carrier],
    receiver: CarrierReceiver,
    amplitudes: Amplitudes,
    scalars: Sequence[Measurement],
    snr: Floats,
) -> list[Row]:
    """`snr` is carriers x channels."""
    offsets_hz, bauds = (each.tolist() for each in receiver.loops.offset_and_baud())
    open_percent = (100 * receiver.open_frames / max(receiver.frames_seen, 1)).tolist()
    kinds = np.array([name[0] for name in receiver.channel_names])
    weaker_snr = np.minimum(*(snr[:, kinds == kind].max(axis=1, initial=0) for kind in "eh")).tolist()
    rows = []
    for n, (carrier, scalar) in enumerate(zip(carriers, scalars, strict=True)):
        row: Row = dict.fromkeys(CARRIER_COLUMNS)
        row |= {
            "frequency_hz": carrier.frequency_hz,
            "label": carrier.label,
            "modulation": carrier.modulation,
        }
        row["locked"] = bool(receiver.loops.locked[n]) and Flag.NO_SIGNAL not in scalar.flags
        row["gate_open_percent"] = open_percent[n]
        if row["locked"]:
            row["offset_hz"] = offsets_hz[n]
            row["clock_error_ppm"] = -1e6 * offsets_hz[n] / (carrier.frequency_hz + offsets_hz[n])
            row["baud"] = bauds[n] if carrier.modulation == "msk" else None
        if weaker_snr[n] > 0:
            row["snr_db"] = 10 * math.log10(weaker_snr[n])
        rows.append(row)
    if scalars[0].element == "zs":
        bearings_deg = np.degrees(amplitudes.bearings_rad)
        found = zip(
            rows, scalars, bearings_deg[0].tolist(), amplitudes.std(bearings_deg).tolist(), strict=True
        )
        for row, scalar, bearing_deg, std in found:
            if scalar.value is not None:
                row |= {"bearing_deg": bearing_deg % 180, "bearing_std": std}
    return rows
