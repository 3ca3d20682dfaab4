"""Known VLF and LF transmitters.

The figures are those of public station lists (KiwiSDR, EiBi, SDRangel, vlfrx-tools). A listed station
may be off the air, and stations change their baud. The few powers are the effective radiated ones in
Table 1 of Crossley (Geological Survey of Canada Paper 81-15, I), and date from the 1970s.
"""

from collections.abc import Sequence
from typing import NamedTuple


class Transmitter(NamedTuple):
    call_sign: str
    frequency_hz: float
    modulation: str | None  # msk, fsk, am or cw
    baud: float | None
    latitude_deg: float | None
    longitude_deg: float | None
    power_kw: float | None = None  # radiated


TRANSMITTERS = (
    Transmitter("VTX1", 16300, "msk", 200, 8.39, 77.75),
    Transmitter("JXN", 16400, "msk", 200, 66.98, 13.87),
    Transmitter("VTX2", 17000, "msk", 200, 8.39, 77.75),
    Transmitter("SAQ", 17200, "am", None, 57.11, 12.39),
    Transmitter("RDL", 18100, "fsk", None, 44.77, 39.55),
    Transmitter("VTX3", 18200, "msk", 200, 8.39, 77.75),
    Transmitter("HWU", 18300, "msk", 200, 46.71, 1.25),
    Transmitter("VTX4", 19200, "msk", None, 8.39, 77.75),
    Transmitter("GBZ", 19580, "msk", 200, 54.91, -3.28),
    Transmitter("NWC", 19800, "msk", 200, -21.82, 114.17),
    Transmitter("ICV", 20270, "msk", 200, 40.92, 9.73),
    Transmitter("FTA", 20900, "msk", 100, 48.55, 2.58),
    Transmitter("NPM", 21400, "msk", 200, 21.42, -158.15),
    Transmitter("HWU", 21750, "msk", 200, 46.71, 1.25),
    Transmitter("GQD", 22100, "msk", 100, 54.73, -2.88),
    Transmitter("JJI", 22200, "msk", 200, 32.08, 130.83),
    Transmitter("HWU", 22600, "msk", None, 46.71, 1.25),
    Transmitter("DHO38", 23400, "msk", 200, 53.08, 7.62),
    Transmitter("NAA", 24000, "msk", 200, 44.65, -67.28, 1000),
    Transmitter("NLK", 24800, "msk", 200, 48.20, -121.92, 250),
    Transmitter("NML", 25200, "msk", 200, 46.37, -98.34),
    Transmitter("TBB", 26700, "msk", 100, 37.41, 27.32),
    Transmitter("NRK", 37500, "msk", 200, 63.85, -22.46),
    Transmitter("JJY40", 40000, "am", None, 37.37, 140.85),
    Transmitter("NAU", 40750, "msk", 200, 18.40, -67.18),
    Transmitter("NSY", 45900, "msk", 200, 37.13, 14.44),
    Transmitter("SXA", 49000, "msk", 200, 38.15, 24.02),
    Transmitter("GYW1", 51950, "msk", 100, 57.62, -1.89),
    Transmitter("MSF", 60000, "am", None, 54.91, -3.28),
    Transmitter("WWVB", 60000, "am", None, 40.68, -105.05, 13),
    Transmitter("JJY60", 60000, "am", None, 33.47, 130.18),
    Transmitter("FUG", 62600, "msk", 200, 43.39, 2.10),
    Transmitter("FUE", 65800, "msk", 200, 48.64, -4.35),
    Transmitter("RBU", 66666.67, "cw", None, 56.73, 37.66),
    Transmitter("BPC", 68500, "am", None, 34.46, 115.84),
    Transmitter("DCF77", 77500, "am", None, 50.01, 9.01),
    Transmitter("GYN2", 81000, "msk", 100, 53.83, -2.84),
)


def extended_catalogue(own: Sequence[Transmitter]) -> tuple[Transmitter, ...]:
    """A user's entries replace the built-in ones on their frequencies, and a namesake fills their blanks."""
    built_in = {(each.call_sign, each.frequency_hz): each for each in TRANSMITTERS}
    completed = []
    for entry in own:
        namesake = built_in.get((entry.call_sign.upper(), entry.frequency_hz), entry)
        given = {key: value for key, value in entry._asdict().items() if value is not None}
        completed.append(namesake._replace(**given))
    taken_hz = {entry.frequency_hz for entry in own}
    return (*completed, *(each for each in TRANSMITTERS if each.frequency_hz not in taken_hz))


def describe_carrier(call_sign: object, frequency_hz: object) -> dict[str, object]:
    """The carrier keys that the catalogue can fill in: those on which all matching entries agree."""
    if call_sign is None and frequency_hz is None:
        raise ValueError("a carrier needs frequency_hz or call_sign")
    matches = [
        known
        for known in TRANSMITTERS
        if (call_sign is None or known.call_sign == str(call_sign).strip().upper())
        and (frequency_hz is None or known.frequency_hz == frequency_hz)
    ]
    if frequency_hz is None and not matches:
        raise ValueError(f"call sign {call_sign!r} is not in the catalogue; give its frequency_hz too")
    if frequency_hz is None and len(matches) > 1:
        choices = ", ".join(f"{known.frequency_hz:g}" for known in matches)
        raise ValueError(f"{call_sign} sends on several frequencies ({choices} Hz); give frequency_hz too")
    agreed: dict[str, object] = {}
    for key in ("call_sign", "frequency_hz", "modulation", "baud"):
        values = {getattr(known, key) for known in matches}
        if len(values) == 1 and not values & {None, "fsk"}:  # the multiplier takes FSK as MSK
            agreed[key] = values.pop()
    return agreed
