"""Random stations, sound or with one fault, under a release and under the work tree: is "good" earned?

    python -m benchmarks.campaign --draws 2000
    python -m benchmarks.campaign --draws 50 --fault fence --method mem --failures
    python -m benchmarks.campaign --show 17 --keep seed-17       # one draw's scene, files and readings

Only zxy, zyx, zs and the wires' V/I count. A reading is wrong beyond 3 stated errors and 5 % in rho_a or
2 degrees. It is `silent` if it is wrong with no flag, and `uncovered` if it is wrong with only a caution;
but `reversed` if that is `suspect_wiring` and only the sign is wrong, which no error bar can cover.
A flag on a sound reading is `new` if the release does not give it; a reading that the release throws away and
the tree hands over is `rescued`, whatever its caution. `--list` says which faults are detectable.
The exit status is 1 if the work tree misses a target: 1 % silent among readings with a detectable fault,
and 2 % new among sound ones.
"""

import argparse
import hashlib
import itertools
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import tomllib
from functools import cache, partial
from pathlib import Path

import numpy as np
import soundfile
import tomli_w

from benchmarks import campaign_counts as counts
from benchmarks import campaign_side
from benchmarks.campaign_draws import METHODS, pick, truth_of
from benchmarks.campaign_faults import FAULTS
from benchmarks.compare_release import RELEASE, release_source
from rhophi.simulator.generator import scene_blocks
from rhophi.simulator.site import scene_site_files

SOUND_SHARE = 0.3
# Carriers give few readings and natural sources many, so carriers are drawn more often.
METHOD_ODDS = {"pair": 3, "tensor": 3, "pair-auto": 1.5, "fourier": 1.5}


def method_of(seed):
    odds = np.array([METHOD_ODDS.get(name, 1) for name in METHODS])
    return str(np.random.default_rng([seed, 0]).choice(list(METHODS), p=odds / odds.sum()))


def make_draw(seed, fault=None):
    """The seed alone decides the station. It decides the fault too, unless one is named."""
    method, rng = method_of(seed), np.random.default_rng([seed, 2])
    draw = METHODS[method](np.random.default_rng([seed, 1]))
    draw.scene["seed"] = seed
    faults = [name for name, each in FAULTS.items() if method in each.methods and each.is_drawn]
    own_fault = pick(rng, faults[1:])
    is_sound, strength = rng.random() < SOUND_SHARE, rng.random()
    fault = fault or ("none" if is_sound else own_fault)
    kind = FAULTS[fault].apply(draw, strength, rng) or ("sound" if fault == "none" else "detectable")
    return draw, {"seed": seed, "method": method, "fault": fault, "strength": strength, "class": kind}


def write_draw(draw, folder):
    """The site file and the recording, as a crew would bring them home. Returns what `process` takes."""
    scene = draw.checked_scene()
    raw = np.hstack([block.samples for block in scene_blocks(scene, scene.length_s)])
    samples = dict(zip(scene.channel_names, raw, strict=True))
    for edit in draw.sample_edits:
        edit(samples)
    recording = folder / ("recording.csv" if draw.header else "recording.wav")
    columns = np.transpose([samples[name] for name in draw.header or samples])
    if draw.header:
        np.savetxt(recording, columns, "%.7g", ",", header=",".join(draw.header), comments="")
    else:
        soundfile.write(recording, columns, int(scene.sample_rate_hz), "FLOAT")
    files = scene_site_files(scene, {"driver": "file", "path": recording.name})
    site = tomllib.loads(files.text)
    for edit in draw.site_edits:
        edit(site)
    texts = {"site.toml": tomli_w.dumps(site), **files.attachments, **draw.other_files}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    digest = hashlib.sha256(json.dumps([texts, draw.header]).encode() + columns.tobytes()).hexdigest()[:20]
    return (
        str(folder / "site.toml"),
        str(recording),
        "mutual_impedance" if scene.wires else "readings",
    ), digest


@cache
def _release_process(source):
    """It ends by itself when this process does, since its input closes."""
    process = subprocess.Popen(
        [sys.executable, campaign_side.__file__],
        env=os.environ | {"PYTHONPATH": str(source)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    if not Path(json.loads(process.stdout.readline())).is_relative_to(source):
        raise RuntimeError(f"the release's side did not import rhophi from {source}")
    return process


def release_outcome(source, request, digest):
    """Kept by the samples and the site file, so a changed draw is never answered from the cache."""
    kept = source.parent / "campaign" / f"{digest}.json"
    if not kept.exists():
        process = _release_process(source)
        print(json.dumps(request), file=process.stdin, flush=True)
        if not (answer := process.stdout.readline()):
            raise RuntimeError(f"the release crashed on {request}")
        kept.parent.mkdir(exist_ok=True)
        unfinished = kept.with_suffix(f".{os.getpid()}")
        unfinished.write_text(answer, "utf-8")
        unfinished.replace(kept)
    return json.loads(kept.read_text("utf-8"))


def run_draw(seed, fault=None, source=None, keep=None):
    """`source` is the release's folder; without it only the work tree runs."""
    draw, result = make_draw(seed, fault)
    with tempfile.TemporaryDirectory() as scratch:
        request, digest = write_draw(draw, keep or Path(scratch))
        outcomes = {"release": release_outcome(source, request, digest)} if source else {}
        outcomes["tree"] = campaign_side.process(*request)
    truth = cache(truth_of(draw))
    for reading in (each for outcome in outcomes.values() for each in outcome["readings"]):
        truth_ohm = None
        if reading["re"] is not None:
            truth_ohm = truth(reading["frequency_hz"], reading["element"])
            reading["rho_error"], reading["phase_error_deg"], _ = counts.misfit(reading, truth_ohm)
        reading["fate"] = counts.fate(reading, truth_ohm)
    return result | outcomes


def show(seed, options, source):
    scene_text = tomli_w.dumps(json.loads(json.dumps(make_draw(seed, options.fault)[0].scene)))
    if options.keep:
        options.keep.mkdir(parents=True, exist_ok=True)
        (options.keep / "scene.toml").write_text(scene_text, "utf-8")
    result = run_draw(seed, options.fault, source, options.keep and options.keep.resolve())
    print(f"# {counts.title(result)}, {result['class']}. {FAULTS[result['fault']].reason}")
    print("" if options.keep else scene_text)
    for side in ("release", "tree") if source else ("tree",):
        print(f"# {side}: {result[side]['refusal'] or 'the errors of rho_a (stated) and of the phase'}")
        for reading in result[side]["readings"]:
            print(f"#   {reading['fate']:10}{counts.describe(reading)}")


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--draws", type=int, default=300)
    add("--first-seed", type=int, default=0)
    add("--fault", choices=FAULTS, metavar="NAME", help="give every draw this fault, or `none`")
    add("--method", choices=METHODS, nargs="+", metavar="NAME", help=f"only these: {', '.join(METHODS)}")
    add("--jobs", type=int, default=1, help="processes to run at once")
    add("--release", default=RELEASE, help="a git revision, or `none` (default: %(default)s)")
    add("--cache", type=Path, default=Path(tempfile.gettempdir()) / "rhophi-releases")
    add("--failures", action="store_true", help="also print each draw in which the work tree fails")
    add("--json", type=Path, metavar="FILE", help="write every draw's readings here")
    add("--show", type=int, metavar="SEED", help="print one draw as a scene file, with its readings")
    add("--keep", type=Path, metavar="DIR", help="with --show: write its scene, site file and recording here")
    add("--list", action="store_true", help="print the faults, and what shows each")
    options = parser.parse_args()
    suited = FAULTS[options.fault or "none"].methods
    wanted = options.method or METHODS if options.show is None else [method_of(options.show)]
    options.method = [name for name in wanted if name in suited]
    if not options.method:
        parser.error(f"{options.fault} needs one of the methods {', '.join(suited)}")
    return options


def main():
    options = parse_options()
    if options.list:
        print(*(f"{name}: {fault.reason}" for name, fault in FAULTS.items()), sep="\n")
        return 0
    source = None if options.release == "none" else release_source(options.release, options.cache.resolve())
    if options.show is not None:
        show(options.show, options, source)
        return 0
    suited = (seed for seed in itertools.count(options.first_seed) if method_of(seed) in options.method)
    seeds, results = list(itertools.islice(suited, options.draws)), []
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(options.jobs) as pool:
        for result in pool.imap(partial(run_draw, fault=options.fault, source=source), seeds):
            results.append(result)
            if len(results) % 100 == 0:
                print(f"{len(results)} of {len(seeds)} draws", file=sys.stderr)
    if options.json:
        options.json.write_text(json.dumps(results), "utf-8")
    if options.failures:
        counts.print_failures(results)
    counts.print_summary(results, ("release", "tree") if source else ("tree",))
    sums = counts.totals(results, "tree", lambda result: result["class"])
    faulty, sound = sums["detectable"], sums["sound"]
    too_silent = faulty["silent"] > counts.MAX_SILENT_SHARE * faulty["readings"]
    return int(too_silent or sound["new"] > counts.MAX_NEW_FLAG_SHARE * sound["readings"])


if __name__ == "__main__":
    sys.exit(main())
