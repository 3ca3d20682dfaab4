"""The table `carriers`: each transmitter's lock, clock, strength and bearing."""

import math
from collections.abc import Sequence

import numpy as np

from rhophi.core.arrays import Floats
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement
from rhophi.core.site.carriers import Carrier
from rhophi.core.tables.transmitters import CarrierRow
from rhophi.dsp.carriers.amplitudes import Amplitudes
from rhophi.dsp.carriers.receiver import CarrierReceiver
from rhophi.dsp.common.jackknife import jackknife_std


def carrier_rows(
    carriers: Sequence[Carrier],
    receiver: CarrierReceiver,
    amplitudes: Amplitudes,
    scalars: Sequence[Measurement],
    snr: Floats,
) -> list[CarrierRow]:
    """`snr` is carriers x channels."""
    offsets_hz, bauds = (each.tolist() for each in receiver.loops.offset_and_baud())
    open_percent = (100 * receiver.open_frames / max(receiver.frames_seen, 1)).tolist()
    kinds = np.array([name[0] for name in receiver.channel_names])
    weaker_snr = np.minimum(*(snr[:, kinds == kind].max(axis=1, initial=0) for kind in "eh")).tolist()
    rows, is_false = [], receiver.residuals.is_false
    for n, (carrier, scalar) in enumerate(zip(carriers, scalars, strict=True)):
        # Beside a tone, or on a false signal, the loop follows something else.
        is_misled = amplitudes.is_beside_tone[n] or is_false[n] or Flag.NO_SIGNAL in scalar.flags
        is_locked = bool(receiver.loops.locked[n] and not is_misled)
        offset_hz = offsets_hz[n]
        rows.append(
            CarrierRow(
                carrier.frequency_hz,
                carrier.label,
                carrier.modulation,
                is_locked,
                offset_hz=offset_hz if is_locked else None,
                clock_error_ppm=-1e6 * offset_hz / (carrier.frequency_hz + offset_hz) if is_locked else None,
                baud=bauds[n] if is_locked and carrier.modulation == "msk" else None,
                snr_db=10 * math.log10(weaker_snr[n]) if weaker_snr[n] > 0 else None,
                gate_open_percent=open_percent[n],
            )
        )
    if scalars[0].element == "zs":
        bearings_deg = np.degrees(amplitudes.bearings_rad)
        stds = jackknife_std(bearings_deg, amplitudes.batch_count).tolist()
        for n, (scalar, bearing_deg, std) in enumerate(
            zip(scalars, bearings_deg[0].tolist(), stds, strict=True)
        ):
            if scalar.value is not None:
                rows[n] = rows[n]._replace(bearing_deg=bearing_deg % 180, bearing_std=std)
    return rows
