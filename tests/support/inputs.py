"""A small valid input for every parser, and the code that reads it to the end."""

import gzip
import io
import json
from collections.abc import Callable
from contextlib import closing
from functools import cache, partial, reduce
from importlib.resources import files
from operator import xor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from rhophi.core.cross_section import CrossSection
from rhophi.core.site import SiteFiles
from rhophi.core.site.channels import Channel
from rhophi.core.site.gps import GpsSettings
from rhophi.core.site.serial import SERIAL_DRIVER_KEYS
from rhophi.core.site.source import SourceSettings
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.daemon import control
from rhophi.drivers.gps import Gps
from rhophi.drivers.recordings import open_recordings
from rhophi.drivers.serial.registry import site_profile
from rhophi.formats import shared_samples
from rhophi.formats.catalogue import parse_catalogue
from rhophi.formats.corrections import parse_corrections
from rhophi.formats.observations import read_observations
from rhophi.formats.response import parse_response
from rhophi.formats.segment import SegmentHeader
from rhophi.formats.site_file import load_site
from rhophi.formats.text import read_text
from rhophi.formats.toml_model import parse_toml
from rhophi.formats.wire_spectra import read_wire_table
from rhophi.simulator.scene import load_scene
from tests.support import wire
from tests.support.outside import shared_data


class Input(NamedTuple):
    file_name: str
    content: bytes
    read: Callable[[Path], object]


def read_recording(path):
    found = []
    for recording in open_recordings([path], SourceSettings(sample_rate_hz=8)):
        info = recording.info
        for block in recording.blocks():
            assert block.samples.shape[0] == info.input_count
            (block.visit.timed(info) if block.visit else info).time_text(block.end_index)
            found.append((info.input_names, block.start_index, block.samples))
    return found


def read_response(path, **choice):
    channel = Channel(response=path.name, **choice)
    response = parse_response(read_text(path, "response file"), "hy", channel)
    assert np.isfinite(response.at(np.array([1.0, 1000.0]))).all()
    return response.frequency_hz.tolist(), response.values.tolist()


def read_readings(path):
    return read_observations(path)


def _parsing(parse):
    return lambda path: parse(read_text(path, "file"), "the file")


def _framing(source, path):
    framer = site_profile(wire.site_with(source)).new_framer()
    return framer.feed(path.read_bytes()) + framer.finish()


def _read_preset(path):
    site = load_site(path).site
    if site.source.driver in SERIAL_DRIVER_KEYS:
        site_profile(site).new_framer().feed(wire.wire_bytes("frames", range(3)))
    return site


def _read_nmea(path):
    """The checksums are added last, so that the damage gets past them."""
    with closing(Gps(GpsSettings(port=str(path.with_name("no-port"))))) as gps:
        for line in path.read_bytes().split(b"\n"):
            gps.hear(b"$%s*%02X" % (line, reduce(xor, line, 0)))
        return json.dumps([gps.position, gps.clock_offset_s], allow_nan=False)


def _read_shared(path):
    described, header, samples = [*path.read_bytes().split(b"\n", 2), b"", b""][:3]
    description = shared_samples.decode_description([b"stream", described])
    return shared_samples.decode_samples([b"samples", header, samples], description)


SITE = """\
[source]
sample_rate_hz = 96000
start_time = 2024-05-01T10:00:00Z

[station]
name = "Mühle-001"  # by the café

[channels.ex]
input = 1
scale = 250.5

[channels.hy]
input = 2
scale = 0.02
invert = true

[[carriers]]
call_sign = "NAA"
modulation = "msk"
"""
RESPONSE = (
    "frequency_hz,amplitude,phase_deg\n0.5,0.125,88.5\n10,2.5,60.25\n1250,49.75,5.5\n30000,48.5,-20.5\n"
)
READINGS = """\
station,line,x,y,frequency_hz,rho_a,phase_deg
Mühle-1,L1,1000.5,2000.25,23400,1250.5,41.5
Mühle-2,L1,1010.5,2000.25,23400,980.25,38.25
Mühle-3,L1,1020.5,2000.25,23400,12.75,52.5
"""
XYZ = """\
/ VLF-R, frequency 23.4 kHz
/ X Y Station Rho_a Phase
Line 10
3500.5 7200.0 1 1250.5 41.5
3510.5 7200.0 2 * 38.25
Line 20
3500.5 7250.0 3 12.75 52.5
"""
EDI = """\
>HEAD
  DATAID="A1"
  LAT=-30:12:48.5
  LONG=139:43:51.0
  ELEV=175.5
>=MTSECT
>FREQ //2
  1.0E+02 1.0E+01
>ZXYR //2
  5.25E+01 1.75E+01
>ZXYI //2
  4.75E+01 1.25E+01
>ZXY.VAR //2
  2.5E-01 1.5E-01
>END
"""
AVG = """\
$Survey.Type=CSAMT
$Rx.Stn=25
$Rx.Cmp=Zxy
Z.mwgt,Z.pwgt,Freq,Z.mag,Z.phz,ARes.mag,ARes.%err,Z.perr
1,1,8,52.5,785.5,68.9,2.5,12.5
1,1,16,74.5,700.25,69.4,1.5,10.5
"""
Z_FILE = """\
TRANSFER FUNCTIONS IN MEASUREMENT COORDINATES
station    :A1
coordinate    46.500   352.750 declination     2.50
number of channels   4   number of frequencies   1
 orientations and tilts of each channel
    1     0.00     0.00 A1  Hx
    2    90.00     0.00 A1  Hy
    3     0.00     0.00 A1  Ex
    4    90.00     0.00 A1  Ey

period :      0.10000    decimation level   1    freq. band from   25 to   30
number of data point   1000 sampling freq. 100.000 Hz
 Transfer Functions
  0.15E+01 0.25E+01 0.52E+02 0.47E+02
 -0.41E+02-0.43E+02 0.35E+01 0.45E+01
 Inverse Coherent Signal Power Matrix
  0.1E-02 0.0
  0.5E-03 0.2E-03 0.4E-02 0.0
 Residual Covariance
  0.2E+01 0.0
  0.1 0.3 0.8E+01 0.0
"""
EMTF_XML = """\
<EM_TF>
<Site><Id>A1</Id><Name>Mill & pond</Name>
<Location><Latitude>46.5</Latitude><Longitude>-7.25</Longitude>
<Elevation units="meters">175.5</Elevation></Location>
<Orientation angle_to_geographic_north="2.5">orthogonal</Orientation></Site>
<ProcessingInfo><SignConvention>exp(+ i\\omega t)</SignConvention></ProcessingInfo>
<Data count="1"><Period value="0.1" units="secs">
<Z units="[mV/km]/[nT]"><value name="Zxy" output="Ex" input="Hy">52.0 47.0</value></Z>
<Z.VAR><value name="Zxy" output="Ex" input="Hy">0.008</value></Z.VAR>
</Period></Data>
</EM_TF>
"""
MODEM = """\
# Period(s) Code GG_Lat GG_Lon X(m) Y(m) Z(m) Component Real Imag Error
> Off_Diagonal_Impedance
> exp(-i\\omega t)
> [V/m]/[T]
> 2.5
> 46.5 -7.25
> 1 1
0.1 A1 46.5 -7.25 0.0 0.0 0.0 ZXY 5.2E+04 -4.7E+04 63.2456
"""
GEM = """\
/Gem Systems GSM-19WV
/X Y elevation nT sq cor-nT sat time picket-x picket-y slope n*[kHz ip op h1 h2 pT]
500000.25 5000000.50 120 55000.12 99 0 08 101002.0 00100 N 00025.00 E 0000N 24.0 +012.6 -003.1 050 004 012.30
500012.25 5000000.50 120 55000.50 99 0 08 101007.0 00100 N 00037.50 E
500025.25 5000000.50 121 55000.12 99 0 08 101012.0 00100 N 00050.00 E 0000N 24.0 -015.1 +003.8 050 004 012.30
"""
COLUMNS = "Ex (mV/km),Hy (nT)\n" + "".join(
    f"{n * 1.37 - 20:.4f},{1250.5 - n * 7.11:.4f}\n" for n in range(60)
)
CATALOGUE = """\
call_sign,frequency_hz,modulation,baud,latitude_deg,longitude_deg
Tävi,16400,msk,200,66.97,13.87
OWN2,21750.5,cw,,46.71,-1.25
"""
CORRECTIONS = """\
version = 1

[card]
time = "2026-01-01T00:00:00Z"
sample_rate_hz = 96000.0
reference_input = 1

[[card.inputs]]
input = 2
delay_s = 1.5e-6
points = [[100, 1.01, 0.25], [30000, 1.02, -0.5]]
"""
MODEL = """\
layers = [{ rho_ohm_m = 100, thickness_m = 5.5 }, { rho_ohm_m = 1000 }]

[[bodies]]
rho_ohm_m = 20
distance_m = [-20, 20]
depth_m = [20, inf]

[[bodies]]
rho_ohm_m = 5.5
corners_m = [[40, 10], [60, 10], [50, 30]]
"""
SPECTRUM = "frequency_hz,rho_a,phase_mrad\n0.125,1250.5,-12.5\n1,1210.25,-25.75\n8,1150.5,-18.25\n"

NMEA = b"""\
GPGGA,101500.00,6030.000,N,02015.000,W,1,08,0.9,545.4,M,46.9,M,,
GPRMC,101500.00,A,6030.000,N,02015.000,W,0.1,84.4,201226,,"""

FRAMES = np.random.default_rng(0).uniform(-1, 1, (300, 2)).astype("<f4")
INFO = StreamInfo("a card", 96000.0, 2, 1_700_000_000 * 10**9, full_scale=1.0)
SEGMENT_HEADER = SegmentHeader("0" * 32, INFO, 960, Visit(1, "L1-001"), SiteFiles(SITE), "<f4")


def audio_bytes(audio_format, subtype, frames=FRAMES):
    soundfile.write(out := io.BytesIO(), frames, 48000, subtype, format=audio_format)
    return out.getvalue()


@cache
def typed_inputs():
    samples = {
        "site.toml": (SITE, lambda path: load_site(path).site),
        "coil.csv": (RESPONSE, read_response),
        "readings.csv": (READINGS, read_readings),
        "readings.xyz": (XYZ, read_readings),
        "sounding.edi": (EDI, read_readings),
        "sounding.avg": (AVG, read_readings),
        "sounding.zss": (Z_FILE, read_readings),
        "sounding.xml": (EMTF_XML, read_readings),
        "modem.dat": (MODEM, read_readings),
        "gem.txt": (GEM, read_readings),
        "columns.csv": (COLUMNS, read_recording),
        "catalogue.csv": (CATALOGUE, _parsing(parse_catalogue)),
        "calibration.toml": (CORRECTIONS, _parsing(parse_corrections)),
        "model.toml": (MODEL, _parsing(lambda text, origin: parse_toml(text, CrossSection, origin))),
        "spectrum.csv": (SPECTRUM, lambda path: read_wire_table(path, None)),
    }
    for name in ("wires", "csamt", "frames", "ads1256", "dataq"):
        preset = (files("rhophi.formats.presets") / f"{name}.toml").read_text("utf-8")
        samples[f"preset-{name}.toml"] = (preset, _read_preset)
    for name in ("vlf", "csamt", "dyke"):
        scene = (files("rhophi.simulator") / "scenes" / f"{name}.toml").read_text("utf-8")
        samples[f"scene-{name}.toml"] = (scene, lambda path: load_scene(str(path)))
    return {name: Input(name, text.encode(), read) for name, (text, read) in samples.items()}


@cache
def own_inputs():
    description = shared_samples.Description("0" * 32, INFO, Visit(1, "A"), SiteFiles(SITE))
    shared = shared_samples.encode_description(description)[1:]
    shared += shared_samples.encode_samples(description, Block(5, FRAMES[:4].T))[0][1:]
    request = {"command": "position", "latitude_deg": 60.5, "longitude_deg": -20.25, "station": "L1-2"}
    samples = {
        "pcm16.wav": (audio_bytes("WAV", "PCM_16"), read_recording),
        "pcm24.wav": (audio_bytes("WAVEX", "PCM_24"), read_recording),
        "float.wav": (audio_bytes("WAV", "FLOAT"), read_recording),
        "audio.rf64": (audio_bytes("RF64", "PCM_24"), read_recording),
        "audio.w64": (audio_bytes("W64", "PCM_24"), read_recording),
        "audio.flac": (audio_bytes("FLAC", "PCM_24"), read_recording),
        "segment.wav": (SEGMENT_HEADER.encode(20) + FRAMES[:20].tobytes(), read_recording),
        "columns.csv.gz": (gzip.compress(COLUMNS.encode(), mtime=0), read_recording),
        "lemi424.txt": (wire.wire_bytes("lemi424", range(8)), read_recording),
        "request": (json.dumps(request).encode(), lambda path: control.read_request(path.read_bytes())),
        "nmea": (NMEA, _read_nmea),
        "shared": (b"\n".join(shared), _read_shared),
    }
    for name, source in wire.SOURCES.items():
        samples[f"serial-{name}"] = (wire.wire_bytes(name, range(12)), partial(_framing, source))
    return typed_inputs() | {name: Input(name, *rest) for name, rest in samples.items()}


# Makers' files, by their place in ../shared/data, with the bytes that are enough to be read.
_MAKERS_FILES = {
    "mt/formats/metronix/084_V01_C00_R001_TEx_BL_2S.ats": (1500, read_recording),
    "mt/formats/phoenix_mtu5c/10128_60877DFD_0_00000003.bin": (768, read_recording),
    "mt/formats/phoenix_mtu5c/10128_608783F4_0_00000001.td_150": (600, read_recording),
    "mt/formats/phoenix_mtu5c/10128_608783F4_0_00000001.td_24k": (600, read_recording),
    "mt/formats/zonge_zen/ms02_20160726_230536_1024_EX.Z3D": (40_000, read_recording),
    "mt/calibration/53495_64F0A5EE.scal.json": (None, read_response),
    "mt/calibration/MFS07e502.TXT": (None, partial(read_response, chopper=True)),
    "mt/calibration/LEMI-424_N131_Bx.rsp": (None, read_response),
    "mt/calibration/test_amtant.cal": (None, partial(read_response, response_table="2284")),
    "mt/formats/metronix/084_ADU-07_C002_R001_THx_2s.json": (None, read_response),
    "mt/doliani/BF4-9501.RSP": (None, read_response),
    "mt/transfer_functions/15125A_spe.edi": (None, read_readings),
    "mt/transfer_functions/tf_edi_rho_only.edi": (None, read_readings),
    "mt/transfer_functions/tf_avg.avg": (None, read_readings),
    "vlf/tables/v3714125.xyz": (None, read_readings),
    "vlf/tables/vlf_em_example_data.xlsx": (None, read_readings),
}


def makers_inputs():
    return {
        Path(place).name: Input(Path(place).name, shared_data(place).read_bytes()[:length], read)
        for place, (length, read) in _MAKERS_FILES.items()
    }
