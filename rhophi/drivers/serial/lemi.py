"""LEMI magnetometers, which send unasked, in nT and with the time from their GPS."""

import math
import re
import struct
from datetime import UTC, datetime

from rhophi.core.arrays import Floats, Integers
from rhophi.core.site import Site
from rhophi.drivers.serial.fixed_frames import FixedFramer, FrameFormat
from rhophi.drivers.serial.profile import Profile, check_fixed_rate
from rhophi.drivers.serial.text_lines import LineFramer, TextLine
from rhophi.drivers.serial.words import decode_samples
from rhophi.formats import lemi424

_SCANS_PER_FRAME = 10
_FIELD_BYTES = slice(28, 148)
_MAX_FIELD_UT = 1000.0  # far beyond a fluxgate's range
_THROUGH_E4 = re.compile(r"(\s*\S+){15}")


def lemi424_profile(site: Site) -> Profile:
    check_fixed_rate(site.source, lemi424.SAMPLE_RATE_HZ)
    return Profile(
        "the LEMI-424",
        site.source.baud or 115200,
        lemi424.SAMPLE_RATE_HZ,
        len(lemi424.INPUT_NAMES),
        lambda: LineFramer(_parse_424),
        field_names=lemi424.INPUT_NAMES,
    )


def lemi025_profile(site: Site) -> Profile:
    """Also the LEMI-036, whose frames differ only in their first four bytes."""
    check_fixed_rate(site.source, _SCANS_PER_FRAME)
    form = FrameFormat(
        b"L0",
        153,
        _is_sound,
        _stamp_s,
        _fields_nt,
        scans=_SCANS_PER_FRAME,
        first_scan=-3,
        confirmations_to_lock=1,
    )
    return Profile(
        f"the LEMI-{site.source.driver[-3:]}",
        site.source.baud or 57600,
        float(_SCANS_PER_FRAME),
        3,
        lambda: FixedFramer(form),
        scans_per_frame=_SCANS_PER_FRAME,
        field_names=("hx", "hy", "hz"),
    )


def _parse_424(text: str) -> TextLine | None:
    line = lemi424.parse_lemi424_line(text)
    if line is None:
        return None
    # In padded columns, a lost digit or sign shows as a line that is too short.
    columns = _THROUGH_E4.match(text) if "  " in text else None
    return TextLine(line.values, line.time_s, columns.end() if columns else None)


def _is_sound(frame: bytes) -> bool:
    return (
        frame[:4] in (b"L025", b"L036")
        and frame[151] in b"AP"
        and _stamp_s(frame) is not None
        and math.hypot(*struct.unpack("<30f", frame[_FIELD_BYTES])) < _MAX_FIELD_UT
    )


def _stamp_s(frame: bytes) -> int | None:
    try:
        year, month, day, hour, minute, second = (int(f"{byte:x}") for byte in frame[5:11])  # BCD
        return int(datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None


def _fields_nt(frames: Integers) -> Floats:
    return 1000.0 * decode_samples(frames[:, _FIELD_BYTES], "float32", "little", 3)
