"""Formats that people take for recordings and rhophi does not read, each with what to do."""

import re
from pathlib import Path

from rhophi.core.errors import RhophiError
from rhophi.drivers.recordings.text_stream import plain_name, read_head

_TO_TEXT = "export its samples as text, with a column for each channel"
_TO_MTH5 = "convert it to MTH5 with the mth5 package, or to text with a column for each channel"
_TO_MINISEED = "convert it to miniSEED 2, as with ObsPy or mseed-convert"

# How the content begins, or else the endings of the name; what it is; and the cure.
_FORMATS = (
    (
        rb"ID3|OggS|....ftyp",
        ".mp3 .aac .wma",
        "compressed audio, which keeps no phase",
        "record as WAV or FLAC",
    ),
    (
        rb"FORM....AIF|caff|RIFX|wvpk|\.snd",
        "",
        "audio in a format that is not read",
        "convert it to WAV or FLAC",
    ),
    (None, ".xlsx .xls .ods", "a workbook", "save its samples as CSV, or give its readings to rhophi invert"),
    (rb"PK\x03\x04|Rar!|7z\xbc\xaf|BZh\d|.{257}ustar", "", "an archive", "unpack it, and give what it holds"),
    (
        rb"\s*>HEAD",
        ".avg .zss .zrr .zmm",
        "a finished result, and no recording",
        "give it to rhophi invert or plot",
    ),
    (
        rb"[\x05\x06].\x00\x01",
        ".clb .clc .rsp",
        "a calibration, and no recording",
        "name it as a channel's response",
    ),
    (rb"MATLAB \d", "", "a MATLAB file", _TO_TEXT),
    (rb"\x93NUMPY", "", "a NumPy array", "give it to rhophi.process_arrays in Python"),
    (rb"TDSm", "", "a LabVIEW TDMS file", _TO_TEXT),
    (rb"CDF[\x01\x02\x05]", "", "a netCDF file", _TO_TEXT),
    (rb"MS\x03", "", "miniSEED 3", _TO_MINISEED),
    (rb"\d{6}V ", ".sac .sgy .segy", "a seismic format other than miniSEED", _TO_MINISEED),
    (None, ".mt1", "a recording of an EMI MT-1", _TO_TEXT),
    (None, ".tsl .tsh", "a recording of an early Phoenix V5-2000", _TO_TEXT),
    (None, ".cac", "a Zonge cache", "give the ZEN's own .Z3D files"),
    (None, ".b417", "a recording of a LEMI-417", _TO_MTH5),
    (rb"(\s*[-+.\deE]+\r?\n){20}", "", "a single channel as text, as from an Earth Data Logger", _TO_MTH5),
)


def refuse_unread_format(path: Path) -> None:
    head, suffix = read_head(path), plain_name(path).suffix.lower()
    for mark, suffixes, what, cure in _FORMATS:
        if suffix in suffixes.split() or (mark and re.match(mark, head, re.DOTALL)):
            raise RhophiError(f"{path} is {what}; {cure}")
