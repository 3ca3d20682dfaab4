"""The cases of `compare_release.py`, and the inputs that the release makes for them.

A case is a list of commands that run in one folder. `NAME/...` is in a copy of that input folder, and
`{data}` is ../shared/data. A command that ends in `&` runs beside the next ones. Of one that starts with `?`
only the exit status counts, since what it prints depends on timing.
"""

import re
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA = SHARED / "data"
ODD_FILES = SHARED / "cases" / "files"

SERVE = "--headless --web off --publish tcp://127.0.0.1:*"
FAST = f"--speed max {SERVE}"
DAEMON = "--publish {publish} --control {control}"
JSON = "--format json"
FORMATS = ("table", "csv", "json")
SCENE_SECONDS = {
    **{"vlf": 3, "radiohm": 4, "skewed": 3, "amt": 6, "mt": 600, "csamt": 52, "wires": 410},
    **{"base": 60, "telluric": 60, "telluric-coils": 60},
}
# The last station is a repeat.
LINE_STATIONS = (0, 20, 40, 60, 80, 100, 120, 140, 40)
PRESETS = "ads1256 amt csamt cyton dataq frames lemi025 lemi424 mt radiohm telluric vlf wires"
COMMANDS = {
    "": "demo init devices run replay process scan check calibrate spectrum simulate watch ctl export "
    "reprocess invert vlf-em tipper-map plot model",
    "plot": "sounding profile pseudosection map section smooth interface wires",
    "model": "layers limits curves section interface wires",
}
SURVEY_TABLES = {
    "line": "readings carriers vlf_em models repeats polarization visits gaps status runs spectra",
    "methods": "bands receiver spectra",
    "csamt": "schedule polarization half_space",
    "telluric-coils": "telluric link",
    "wires": "mutual_impedance",
}

LINE_SCENE = """\
seed = {seed}
sample_rate_hz = 48000
station = {{ name = "L1-{at_m:03}", latitude_deg = 60.0, longitude_deg = {longitude_deg}, elevation_m = 120 }}
earth.layers = [{{ rho_ohm_m = 60, thickness_m = {cover_m} }}, {{ rho_ohm_m = 3000 }}]
earth.tipper_y = [{tipper}, {quadrature}]
transmitters = [
    {{ call_sign = "JXN", amplitude_nt = 0.0008, bearing_deg = 0 }},
    {{ call_sign = "GBZ", amplitude_nt = 0.0005, bearing_deg = 280 }},
]
[channels]
ex = {{ scale = 5000, noise = 0.01 }}
ey = {{ scale = 5000, noise = 0.01 }}
hx = {{ scale = 0.5, noise = 1e-6 }}
hy = {{ scale = 0.5, noise = 1e-6 }}
hz = {{ scale = 0.5, noise = 1e-6 }}
"""
LINE_SITE = """\
carriers = [{ call_sign = "JXN" }, { call_sign = "GBZ" }]
inversion.rho1 = 60
[channels]
ex = { input = 1, scale = 5000 }
ey = { input = 2, scale = 5000 }
hx = { input = 3, scale = 0.5 }
hy = { input = 4, scale = 0.5 }
hz = { input = 5, scale = 0.5 }
"""
# Spikes, bursts, hum and a dropout, so that repair and weighting have work to do.
ROUGH_SCENE = """\
seed = 5
sample_rate_hz = 256
earth.layers = [{ rho_ohm_m = 100, thickness_m = 600 }, { rho_ohm_m = 10 }]
natural.strength = 1
mains = { e_mv_km = 0.3, h_nt = 0.002, harmonics = 1 }
dropouts = [{ at_s = 70, length_s = 1 }]
[channels]
ex = { scale = 500, noise = 0.001, spikes_per_s = 0.1 }
ey = { scale = 500, noise = 0.001, bursts_per_s = 0.05 }
hx = { scale = 20, noise = 1e-6, spikes_per_s = 0.1 }
hy = { scale = 20, noise = 1e-6, noise_share = 0.1 }
"""
ROUGH_CHANNELS = """\
channels.ex = { input = 1, scale = 500 }
channels.ey = { input = 2, scale = 500 }
channels.hx = { input = 3, scale = 20 }
channels.hy = { input = 4, scale = 20 }
"""
ALL_METHODS = "methods = ['fourier', 'mem', 'pll', 'multiplier', 'lissajous']"
BLOCK = """\
layers = [{ rho_ohm_m = 1000 }]
bodies = [{ rho_ohm_m = 20, distance_m = [-20, 20], depth_m = [20, 30] }]
"""


def _site(rate_hz, channels, keys="", natural=""):
    sections = "".join(
        f"[channels.{name}]\ninput = {n}\n{keys}\n" for n, name in enumerate(channels.split(), 1)
    )
    return f"[source]\nsample_rate_hz = {rate_hz}\n{sections}[natural]\n{natural}\n"


def _tipper_grid():
    """The tipper around a round conductor, roughly."""
    rows = ["x,y,tx_re,tx_im,ty_re,ty_im"]
    for east_m in range(-200, 201, 40):
        for north_m in range(-200, 201, 40):
            slope = 2e-3 / (1 + (east_m**2 + north_m**2) / 80**2) ** 2
            tipper = (slope * north_m, 0.4 * slope * north_m, slope * east_m, 0.4 * slope * east_m)
            rows.append(f"{500000 + east_m},{6600000 + north_m}," + ",".join(f"{t:.5f}" for t in tipper))
    return "\n".join(rows)


def input_files():
    five = "hx hy hz ex ey"
    files = {
        "sites/line.toml": LINE_SITE,
        "sites/corrected.toml": LINE_SITE.replace("scale = 5000", "scale = 5500"),
        "sites/reversed.toml": LINE_SITE.replace("2, scale = 5000", "2, scale = 5000, invert = true"),
        "sites/clipping.toml": LINE_SITE.replace("4, scale = 0.5", "4, scale = 0.5, clip_level = 0.1"),
        "sites/pll.toml": 'demodulation.detector = "pll"\n' + LINE_SITE,
        "sites/multiplier.toml": 'demodulation.detector = "multiplier"\n' + LINE_SITE,
        "sites/automatic.toml": LINE_SITE.partition("\n")[2],
        "sites/from-file.toml": 'source = { driver = "file", path = "../stations/0.wav" }\n' + LINE_SITE,
        "sites/misspelt.toml": LINE_SITE.replace("scale", "scael"),
        "sites/broken.toml": "[channels.ex\n",
        "sites/methods.toml": f"{ROUGH_CHANNELS}[natural]\nmin_hz = 1\n{ALL_METHODS}\nreceiver_hz = [4, 8]\n",
        "sites/emtf.toml": _site(1, five),
        "sites/doliani.toml": "[source]\nsample_rate_hz = 2\n"
        + "".join(f"[channels.{name}]\nresponse = 'RESPONSE'\n" for name in five.split()).replace(
            "RESPONSE", (DATA / "mt/doliani/response.csv").as_posix()
        )
        + f"[natural]\n{ALL_METHODS}\nreceiver_hz = [0.05]\n",
        "sites/rough-scene.toml": ROUGH_SCENE,
        "tables/block.toml": BLOCK,
        "tables/grid.csv": _tipper_grid(),
    }
    for number, at_m in enumerate(LINE_STATIONS):
        tipper = round(0.01 * (at_m - 70) / (1 + ((at_m - 70) / 30) ** 2), 4)
        files[f"stations/scene-{number}.toml"] = LINE_SCENE.format(
            seed=number,
            at_m=at_m,
            longitude_deg=round(20 + at_m / 55800, 7),
            cover_m=round(8 - abs(at_m - 70) / 14, 2),
            tipper=tipper,
            quadrature=tipper / 2,
        )
        place = f"latitude_deg = 60.0, longitude_deg = {20 + at_m / 55800:.7f}, elevation_m = 120"
        files[f"stations/site-{number}.toml"] = f'station = {{ name = "L1-{at_m:03}", {place} }}\n{LINE_SITE}'
    return files | {f"{name}/README": "" for name in (*SCENE_SECONDS, "rough", "bench")}


def input_commands():
    commands = [f"simulate {name} --seconds {s} --out {name}/field.wav" for name, s in SCENE_SECONDS.items()]
    commands += [
        "simulate sites/rough-scene.toml --seconds 120 --out rough/field.wav",
        "simulate skewed --same-signal noise --seconds 2 --out bench/field.wav",
        "process sites/methods.toml rough/field.wav --out methods/survey",
        f"replay base/field.wav --site base/field.toml --out base/survey {FAST}",
        f"{_process('telluric-coils')} --remote base/survey --out telluric-coils/survey",
        *(f"{_process(name)} --out {name}/survey" for name in ("csamt", "wires", "mt")),
    ]
    for n, at_m in enumerate(LINE_STATIONS):
        site, recording = f"stations/site-{n}.toml", f"stations/{n}.flac"
        commands.append(f"simulate stations/scene-{n}.toml --seconds 2.5 --out {recording}")
        if at_m in LINE_STATIONS[:n]:  # a replay would give it a new name
            commands.append(f"process {site} {recording} --out line/survey")
        else:
            commands.append(f"replay {recording} --site {site} --out line/survey {FAST}")
    return [*commands, "simulate stations/scene-0.toml --seconds 2.5 --out stations/0.wav --force"]


def cases():
    found = {}
    for group in (_setting_up, _processing, _live, _handing_over, _interpreting, _drawing, _mistakes):
        found |= group()
    if DATA.exists():
        found |= _real_data()
    if ODD_FILES.exists():
        found |= _odd_files()
    return {name: [each] if isinstance(each, str) else each for name, each in found.items()}


def _process(scene):
    return f"process {scene}/field.toml {scene}/field.wav"


def _in_each_format(command):
    return [f"{command} --format {each}" for each in FORMATS]


def _setting_up():
    helped = [f"{group} {name}".strip() for group, names in COMMANDS.items() for name in names.split()]
    return {
        "help": ["--version", "--help", *(f"{name} --help" for name in helped)],
        "init": [f"init {name} --out {name}.toml" for name in PRESETS.split()],
        "devices": "? devices",
        "simulate": [
            *(f"simulate {name} --seconds 1" for name in (*SCENE_SECONDS, "line", "dyke")),
            "simulate radiohm --seconds 0.5 --seed 7 --same-signal tones --out tones.flac",
            "simulate sites/rough-scene.toml --seconds 80 --out rough.w64",
        ],
        "scan": [
            *_in_each_format("scan vlf/field.wav"),
            "scan vlf/field.wav --site vlf/field.toml --position 60,20",
        ],
        "check": [
            *_in_each_format("check sites/line.toml stations/0.wav"),
            "check sites/reversed.toml stations/0.wav",
        ],
        "calibrate-card": [
            f"calibrate skewed/field.toml bench/field.wav --out card.toml {JSON}",
            "calibrate skewed/field.toml bench/field.wav",
        ],
        "calibrate-benchmark": "calibrate radiohm/field.toml radiohm/field.wav --rho-a 28 --phase-deg 45",
        "spectrum": [
            *_in_each_format("spectrum radiohm/field.wav --min-hz 15000 --max-hz 25000 --seconds 1"),
            f"spectrum rough/field.wav --site rough/field.toml --table cross --step-hz 4 --order 20 {JSON}",
        ],
    }


def _processing():
    found = {
        f"process-{name}": f"{_process(name)} --out survey"
        for name in ("vlf", "radiohm", "skewed", "amt", "mt", "csamt", "wires", "rough")
    }
    for name in ("pll", "multiplier", "automatic", "reversed", "clipping"):
        found[f"process-carriers-{name}"] = f"process sites/{name}.toml stations/0.wav --out survey {JSON}"
    line = "process sites/line.toml stations/0.wav"
    return found | {
        "process-natural-methods": "process sites/methods.toml rough/field.wav --out survey --format csv",
        "process-tables": [
            *(f"{line} --table {name}" for name in ("carriers", "vlf_em", "models", "polarization")),
            f"{line} --format csv",
            f"{line} --format edi",
            f"{_process('rough')} --table bands",
        ],
        "process-several": [
            "process sites/line.toml stations/1.flac stations/2.flac --out survey",
            f"process sites/line.toml stations/1.flac stations/2.flac --join {JSON}",
        ],
        "process-survey": f"process sites/corrected.toml line/survey {JSON}",
        "process-remote-telluric": f"{_process('telluric')} --remote base/field.wav "
        "--table telluric --out survey",
        "process-remote-coils": f"{_process('telluric-coils')} --remote base/survey --out survey {JSON}",
        "reprocess": [
            "reprocess line/survey --site sites/corrected.toml --jobs 1",
            "export line/survey",
            "export line/survey --revision 0",
        ],
        "reprocess-jobs": "reprocess line/survey --site sites/corrected.toml --run 2 --run 3 --jobs 2",
    }


def _live():
    return {
        "live-demo-radiohm": f"demo --scene radiohm --seconds 3 --out survey {FAST}",
        "live-demo-csamt": f"demo --scene csamt --seconds 12 --out survey {FAST} {JSON}",
        "live-demo-wires": f"demo --scene wires --seconds 60 --out survey {FAST}",
        "live-demo-mt": f"demo --scene mt --seconds 120 --out survey {FAST} --format csv",
        "live-run": f"run sites/from-file.toml --seconds 2 {SERVE} {JSON} --out stations/survey",
        "live-replay-survey": f"replay line/survey --out survey {FAST} {JSON}",
        "live-replay-remote": "replay telluric-coils/field.wav --site telluric-coils/field.toml "
        f"--remote base/survey --out survey {FAST} {JSON}",
        "live-ctl-watch": [
            f"? demo --scene line --seconds 100 --headless --web off {DAEMON} &",
            f"? watch --seconds 2 --headless {DAEMON}",
            *(
                f"? ctl {words} {DAEMON}"
                for words in ("status", "note wet", "position 60 -20", "latest", "next", "reject", "quit")
            ),
        ],
    }


def _handing_over():
    found = {
        f"export-tables-{name}": [
            f"export {name}/survey --table {table} --format {each}"
            for table in tables.split()
            for each in ("table", "csv")
        ]
        for name, tables in SURVEY_TABLES.items()
    }
    return found | {
        "export-formats": [
            f"export line/survey {JSON}",
            "export line/survey --format edi --out edi",
            "export line/survey --out day.geojson",
            "export line/survey --out day.xyz",
            "export line/survey --out day.csv --history",
            "export line/survey --table vlf_em --format xyz",
        ],
        "export-selections": [
            "export line/survey --line L1 --station L1-040 --frequency 16400 --element zs",
            "export methods/survey --method mem --method pll",
            "export methods/survey --format edi --method mem --keep low_coherence",
            "export mt/survey --format edi",
            "export csamt/survey --format edi",
        ],
        "export-mth5": "export base/survey --format mth5 --out base.h5",
    }


def _interpreting():
    line = "invert line/survey --element zs"
    tippers = "line/survey --frequency 16400"
    grid = "tipper-map tables/grid.csv --frequency 16000 --rho 1000"
    return {
        "invert-two-layers": [
            *_in_each_format(f"{line} --rho1 60"),
            f"{line} --contrast 50 --details --branch shallow --assumed-error 10 {JSON}",
            f"{line} --rho1 60 --thaw 40:0.5 --low-pass 50 --frequency 16400 --rho-error 2 {JSON}",
            f"{line} --permafrost {JSON}",
        ],
        "invert-joint": [
            f"{line} --joint --bounds h1=1:40 --station L1-040 {JSON}",
            f"{line} --layers 3 --fix rho1=60 --fix h1=1 --fix rho3/rho2=40 --station L1-060 {JSON}",
        ],
        "invert-sounding": [
            f"invert mt/survey --smooth --element zxy {JSON}",
            "invert mt/survey --bostick --band 1:30",
            f"invert csamt/survey --bostick --details {JSON}",
        ],
        "invert-interface": f"{line} --interface 1 --rho1 60 --frequency 16400 {JSON}",
        "invert-wires": ["invert wires/survey --wires", f"invert wires/survey --wires --details {JSON}"],
        "vlf-em": [
            *_in_each_format(f"vlf-em {tippers}"),
            f"vlf-em {tippers} --filter karous-hjelt --flip --spacing 10 --out filters.png {JSON}",
        ],
        "tipper-map": [
            f"{grid} {JSON}",
            f"{grid} --level --cell 50 --out map.png --out map.tif --epsg 3006",
            f"tipper-map {tippers} --anchor L1-000 --format csv --out line.png --table cells",
        ],
        "model-layers": [
            *_in_each_format("model layers 500:5 4000 --frequency 17800"),
            "model layers 20000 --permittivity 10 --frequency 20000,60000 --incidence 90 --height 100",
            f"model layers 1000:1.25 2500:18.2 15 --frequency 18600 --each-layer {JSON}",
            "model limits --phase 60",
            f"model limits --contrast 30 {JSON}",
        ],
        "model-section": [
            f"model section tables/block.toml --frequency 16000 --stations -100:100:20 --base 40 {JSON}",
            "model section tables/block.toml --frequency 16000 --stations -100:100:20 --out block.png",
            "model interface 100:20 1000 --amplitude 10 --wavelength 40 --frequency 17800 --format csv",
        ],
        "model-wires": f"model wires 100,0.3,1,0.5 --dipole-dipole 100:6 --frequency 0.001,1,100 {JSON}",
    }


def _drawing():
    return {
        "plot-sounding": ["plot sounding mt/survey --out a.png", "plot sounding methods/survey --out b.png"],
        "plot-profile": ["plot profile line/survey --out a.png", "plot profile line/survey --out a.pdf"],
        "plot-pseudosection": "plot pseudosection line/survey --element zs --out a.png",
        "plot-map": "plot map line/survey --frequency 16400 --out a.png",
        "plot-section": "plot section line/survey --rho1 60 --frequency 16400 --element zs --out a.png",
        "plot-smooth": "plot smooth mt/survey --element zxy --out a.png",
        "plot-interface": "plot interface line/survey --interface 1 --rho1 60 --frequency 16400 --element zs "
        "--out a.png",
        "plot-wires": "plot wires wires/survey --fit --out a.png",
        "plot-model-curves": [
            "model curves line/survey --contrast 50 --frequency 16400 --out two.png",
            "model curves --fix h2/h1=3,rho2/rho1=0.025,rho3/rho1=1 --frequency 17800 --out three.png",
        ],
    }


def _mistakes():
    return {
        "mistakes-measuring": [
            "init nothing",
            "init vlf --out sites/line.toml",
            "simulate nothing",
            f"demo --speed fast {SERVE}",
            f"run absent.toml {SERVE}",
            f"replay stations/0.wav --site sites/broken.toml {FAST}",
            "process sites/misspelt.toml stations/0.wav",
            "process sites/line.toml absent.wav",
            "process sites/line.toml radiohm/field.wav",
            "process sites/line.toml stations/0.wav --table nothing",
            "process sites/line.toml stations/0.wav --remote absent",
            "scan stations/0.wav --position north",
            "calibrate sites/line.toml stations/0.wav",
            "calibrate sites/line.toml stations/0.wav --rho-a 28",
            "spectrum stations/0.wav --min-hz 90000",
            "reprocess mt/survey --site sites/line.toml",
        ],
        "mistakes-interpreting": [
            "export absent",
            "export line/survey --table nothing",
            "export line/survey --station nobody",
            "export line/survey --revision 7",
            "export line/survey --format edi",
            "export line/survey --table models --format geojson",
            "export line/survey --out sites/line.toml",
            "invert line/survey",
            "invert line/survey --rho1 60 --contrast 8",
            "invert line/survey --rho1 -5",
            "invert line/survey --smooth --bostick",
            "invert line/survey --wires",
            "invert absent.csv --rho1 60",
            "vlf-em mt/survey",
            "tipper-map tables/grid.csv",
            "plot sounding line/survey --out a.png",
            "plot profile line/survey --out a.bmp",
            "plot map line/survey --line L9 --out a.png",
            "model layers 500 4000 --frequency 100",
            "model section sites/line.toml --frequency 100",
        ],
    }


def _real_data():
    vlf, mt = "{data}/vlf/tables", "{data}/mt"
    transfer_functions = sorted(path.name for path in (DATA / "mt/transfer_functions").iterdir())
    loggers = ("metronix/084_V01_C02_R001_THx_BL_2S.ats", "metronix/084_ADU-07_C000_R001_TEx_2s.atss")
    loggers += ("phoenix_mtu5c/10128_608783F4_0_00000001.td_150", "lemi424/202010010000.TXT")
    loggers += (
        "zonge_zen/ms02_20160726_230536_1024_EX.Z3D",
        "phoenix_mtu5c/10128_608783F4_0_00000001.td_24k",
    )
    return {
        "real-process-emtf": f"process sites/emtf.toml {mt}/synthetic/test1.asc.xz {JSON}",
        "real-process-doliani": f"process sites/doliani.toml {mt}/doliani/counts.csv.xz --out survey",
        "real-process-stuart": f"process sites/emtf.toml {mt}/stuart_shelf/ST62_1hz.csv.xz {JSON}",
        "real-spectrum-loggers": [f"spectrum {mt}/formats/{name} --order 8 --format csv" for name in loggers],
        "real-scan": f"scan {{data}}/vlf/recordings/vlf_sample.wav --position 52,0 {JSON}",
        "real-invert-finland": f"invert {vlf}/v3714125.xyz --contrast 1/30 --details {JSON}",
        "real-invert-soundings": [
            *(
                f"invert {mt}/transfer_functions/{name} --bostick --details {JSON}"
                for name in transfer_functions
            ),
            f"invert {mt}/transfer_functions/tf_edi_empower.edi --smooth --element zyx {JSON}",
            f"invert {vlf}/K1.AVG --bostick --details --format csv",
        ],
        "real-vlf-em": f"vlf-em {vlf}/vlf_em_example_data.xlsx --out a.png {JSON}",
        "real-plot": [
            f"plot map {vlf}/v3714121.xyz --out map.png",
            f"plot section {vlf}/v3714125.xyz --contrast 30 --out section.png",
            f"plot pseudosection {vlf}/K1.AVG --out pseudosection.png",
            f"plot sounding {mt}/transfer_functions/15125A_imp.edi --out sounding.png",
        ],
    }


def _odd_files():
    """Files in unusual layouts and units, each with the command that their README gives."""
    found = {}
    table = (ODD_FILES / "README.md").read_text("utf-8")
    for name, command in re.findall(r"^\| `(\S+)` \| `(.+?)` \|", table, re.MULTILINE):
        words = []
        for word in command.split():
            words += [
                path.relative_to(ODD_FILES.parent).as_posix() for path in sorted(ODD_FILES.glob(word))
            ] or [word]
        found["odd-file-" + name.replace("*", "")] = " ".join(words)
    return found
