"""A Phoenix card from La Musanda, Colombia: its site file, its files, and its owner's result."""

import json
from functools import cache

import numpy as np

from rhophi.formats.observations import read_observations
from tests.support.outside import shared_data

NIGHT, DAY, QUIET_BURSTS, FENCE_BURSTS = range(30, 48), range(81, 93), range(30, 36), range(64, 68)

_CHANNELS = {"E1": "ex", "E2": "ey", "H1": "hx", "H2": "hy", "H3": "hz"}
_COIL_RECORD = np.dtype({"names": ["hz", "mv_per_nt"], "formats": ["<f4", "<c8"], "itemsize": 32})


def card():
    return shared_data("mt/musanda/card")


def files(suffix, numbers):
    return [
        each for each in sorted(card().glob(f"DATA/*/*/*.{suffix}")) if int(each.stem[-8:], 16) in numbers
    ]


def write_site(folder):
    """These coils record -H."""
    (description,) = card().glob("DATA/*/recmeta.json")
    sections = []
    for channel in json.loads(description.read_text(encoding="utf-8"))["chconfig"]["chans"]:
        name = _CHANNELS[channel["tag"]]
        if name[0] == "e":
            keys = f"dipole_m = {channel['length1'] + channel['length2']}"
        else:
            _write_coil_table(channel["serial"], folder / f"{name}.csv")
            keys = f'scale = 1000\ninvert = true\nresponse = "{name}.csv"'
        sections.append(f"[channels.{name}]\n{keys}")
    (folder / "site.toml").write_text("\n".join([*sections, "[natural]\n"]))
    return folder / "site.toml"


def _write_coil_table(serial, path):
    (source,) = card().glob(f"CAL/*/*/{serial}_*.scal")
    content = source.read_bytes()
    records = np.frombuffer(content.ljust(0x154 + 32 * content[0x153]), _COIL_RECORD, content[0x153], 0x154)
    records = np.sort(records, order="hz")
    columns = [records["hz"], np.abs(records["mv_per_nt"]), np.angle(records["mv_per_nt"], deg=True)]
    header = "frequency_hz,amplitude,phase_deg"
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")


def empower(element, frequency_hz):
    """In ohm, interpolated."""
    curve = [each for each in _empower()[::-1] if each.element == element and each.impedance_ohm]
    logs = np.log([each.impedance_ohm for each in curve])
    logs = logs.real + 1j * np.unwrap(logs.imag)
    return np.exp(np.interp(np.log(frequency_hz), np.log([each.frequency_hz for each in curve]), logs))


@cache
def _empower():
    return read_observations(shared_data("mt/musanda/empower.edi"))
