"""Formats that we know and do not read, so that a sound file is not blamed on one of its lines."""

import re
from pathlib import Path

from rhophi.core.errors import RhophiError

_TO_EDI = "convert it to EDI, as mt-metadata does"
_THE_EDI = "give the EDI files from which it was made"
_NOT_IMPEDANCE = "it holds no surface impedances, so use the maker's software"
_AS_SPECTRUM = "save one spectrum as a table of frequency_hz, rho_a and phase_mrad, and add --wires"
_STRATAGEM_FIELD = r"[ -]\d\.\d{3}e[+-]\d{3}"

_BY_CONTENT = (
    (r"^#\s*BIRRP|^>LATITUDE\s*=|^[ZRT][XYZ][XY]\b.*\n\s*\d+\s*$", "a J-file", _TO_EDI),
    (
        r"^\W*TEMAVG|^\$\s*TEM\b|^\$\s*Survey\.Type\s*=\s*\w*TEM|\bRampAppRes\b",
        "a Zonge TEM file",
        _NOT_IMPEDANCE,
    ),
    (r"^\W*(CR|TD|RPIP|IP)AVG|^\$\s*Survey\.Type\s*=\s*(CR|TDIP|RPIP|IP)\b", "a Zonge IP file", _AS_SPECTRUM),
    (r"^\s*FORMAT:\s*OCCAM", "a file of Occam", _THE_EDI),
    (r"^\s*FORMAT:\s*(EMData|EMResp|MARE2DEM)", "a file of MARE2DEM or Occam1DCSEM", _THE_EDI),
    (r"^\s*Station_Location:", "a data file of WSINV3DMT", _THE_EDI),
    (rf"\A({_STRATAGEM_FIELD}){{19}}\s*$", "a Stratagem file of cross-powers", "export it as EDI"),
    (
        r"\A\s*(?: *[-+\d.e]+(?: +[-+\d.e]+){6} *\n+(?: +[-+\d.e]+){8} *\n+){3}",
        "a Stratagem impedance file",
        "export it as EDI",
    ),
    (r"\ASIP\s?256|^\[Begin Layout\]", "a Radic SIP file", _AS_SPECTRUM),
    (r"^#\s*a\s+b\s+m\s+n\b", "a file of pyGIMLi or BERT, with many layouts", _AS_SPECTRUM),
    (r"\bRe\(Zm\)", "a spectrum of a SIP04", "add --wires and its layout"),
    (r"\A\s*<\?xml", "XML, but not EMTF XML", "give the EDI or EMTF XML file, or a table"),
)
_RECORDINGS = ".wav .flac .ats .atss .z3d .mseed .td_150 .td_24k .tbl .ts2 .ts3 .ts4 .ts5 .b423"
_BY_SUFFIX = {
    **dict.fromkeys(_RECORDINGS.split(), ("a recording", "turn it into readings with rhophi process")),
    **dict.fromkeys(
        (".h5", ".mth5"),
        ("an HDF5 file", "use rhophi process on its recordings, or export its results as EDI"),
    ),
    **dict.fromkeys((".mt", ".mth", ".mtl", ".emt"), ("a Phoenix file of cross-powers", "export it as EDI")),
    ".j": ("a J-file", _TO_EDI),
    ".stn": ("a Zonge station file", "give the AVG file of the same name"),
    ".gdb": ("a Geosoft database", "export it as XYZ"),
    **dict.fromkeys((".zip", ".gz", ".xz", ".7z"), ("an archive", "unpack it")),
}


def refuse_if_known(path: Path, text: str = "") -> None:
    """For a file that could not be read. Without `text`, only its ending is looked at."""
    flags = re.MULTILINE | re.IGNORECASE
    found = [each[1:] for each in _BY_CONTENT if re.search(each[0], text[:20_000], flags)]
    if known := found[0] if found else _BY_SUFFIX.get(path.suffix.lower()):
        raise RhophiError(f"{path} is {known[0]}, which is not read here; {known[1]}")
