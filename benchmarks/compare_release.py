"""Every command under a release and under the work tree: do they give the same results?

    python -m benchmarks.compare_release                  # all cases
    python -m benchmarks.compare_release invert plot      # those with one of these words in their name
    python -m benchmarks.compare_release --list

Each case of `release_cases.py` runs in a fresh folder on each side. Exit status, output, warnings, written
files, the surveys' final rows and the pictures' pixels are compared as `release_differences.py` describes.
The exit status is 1 if anything changed or was lost. Additions, such as a new column, only get a line.

The release's source, the inputs that it makes and its outcomes are kept in `--cache`, which several work
trees may use at once. Both sides run in this interpreter, with the same kind of kernels.
"""

import argparse
import hashlib
import io
import json
import multiprocessing
import os
import runpy
import shlex
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from filelock import FileLock

from benchmarks import release_cases
from benchmarks.release_differences import compare, content_of

TREE = Path(__file__).resolve().parents[1]
RELEASE = "f698768"
TIMEOUT_S = 300
SHOWN_DIFFERENCES = 6
# Importing these takes longer than most commands do, so commands are forked from a process that has them.
# rhophi itself is imported afresh each time.
LIBRARIES = [
    *("__main__", "numpy", "scipy.signal", "scipy.optimize", "scipy.interpolate", "scipy.stats"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "pydantic.main", "rich.table", "rich.progress"),
    *("typer", "sqlite_utils", "soundfile", "zmq"),
]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", help="only cases with one of these in their name")
    parser.add_argument("--list", action="store_true", help="print the cases and their commands")
    parser.add_argument("--release", default=RELEASE, help="a git revision (default: %(default)s)")
    parser.add_argument("--cache", type=Path, default=Path(tempfile.gettempdir()) / "rhophi-releases")
    parser.add_argument("--keep", type=Path, help="keep the folders of differing cases here, to look at")
    parser.add_argument("--verbose", action="store_true", help="print every case and every difference")
    options = parser.parse_args()
    cases = {
        name: commands
        for name, commands in release_cases.cases().items()
        if not options.words or any(word in name for word in options.words)
    }
    if not cases:
        parser.error("no case has such a name; see --list")
    if options.list:
        for name, commands in cases.items():
            print(name, *commands, sep="\n    ")
        return 0

    os.environ.update(OPENBLAS_NUM_THREADS="1", COLUMNS="200")
    if "forkserver" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("forkserver")
        multiprocessing.set_forkserver_preload(LIBRARIES)
    release = Release(options.release, options.cache.resolve())
    differing = [name for name, commands in cases.items() if differs(name, commands, release, options)]
    print(f"{len(differing)} of {len(cases)} cases differ from {options.release}", *differing, sep="\n  ")
    return 1 if differing else 0


def differs(name, commands, release, options):
    expected = release.outcome(commands)
    with tempfile.TemporaryDirectory() as scratch:
        started_s, found = time.monotonic(), Path(scratch) / "outcome"
        run_case(TREE, commands, release.inputs, found)
        length_s = time.monotonic() - started_s
        changes, additions = compare(expected, found, release.inputs.stat().st_mtime)
        if changes or additions or options.verbose:
            print(f"{'DIFFERS' if changes else 'same'}  {name}  ({length_s:.1f} s)")
        for kind, lines in (("", changes), ("added: ", additions)):
            shown = lines if options.verbose else lines[:SHOWN_DIFFERENCES]
            print(*(f"    {kind}{line}\n" for line in shown), sep="", end="", flush=True)
            if len(shown) < len(lines):
                print(f"    and {len(lines) - len(shown)} more")
        if changes and options.keep:
            for side, folder in (("release", expected), ("tree", found)):
                shutil.copytree(folder, options.keep / name / side, dirs_exist_ok=True)
    return bool(changes)


def release_source(revision, cache):
    """The folder that holds this revision's package, with its kernels built."""
    commit = _git("rev-parse", "--short=12", f"{revision}^{{commit}}").decode().strip()

    def extract(folder):
        with tarfile.open(fileobj=io.BytesIO(_git("archive", commit, "rhophi"))) as archive:
            archive.extractall(folder)
        for script in folder.glob("rhophi/**/compiled/build.py"):
            subprocess.run([sys.executable, script], check=False)

    return _made_once(cache / commit / "source", extract)


class Release:
    """A revision's source, the inputs that it makes, and its outcome of each case, each made only once."""

    def __init__(self, revision, cache):
        self._source = release_source(revision, cache)
        self._folder = self._source.parent
        self._kernels = _kernels(TREE)
        if self._kernels != _kernels(self._source):
            print("Only one side has compiled kernels, so both use numpy's.")
            self._kernels = os.environ["RHOPHI_KERNELS"] = "numpy"
        recipe = release_cases.input_files(), release_cases.input_commands()
        self.inputs = _made_once(self._folder / f"inputs-{_digest(recipe)}", self._make_inputs)

    def outcome(self, commands):
        place = self._folder / f"outcomes-{self._kernels}" / _digest([self.inputs.name, commands])
        return _made_once(place, lambda folder: run_case(self._source, commands, self.inputs, folder))

    def _make_inputs(self, folder):
        print("Making the inputs with the release.", flush=True)
        for name, text in release_cases.input_files().items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")
        for command in release_cases.input_commands():
            done = Command(self._source, command, folder).finish()
            if done["status"]:
                raise SystemExit(f"the release failed at `{command}`: {done['stderr']}")


def run_case(source, commands, inputs, outcome):
    """Fills the folder `outcome` with `commands.json` and, under `files`, what the commands wrote."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        _copy_inputs(commands, inputs, folder)
        before = _stamps(folder)
        endpoints, started = _free_endpoints(), []
        for command in commands:
            started.append(Command(source, command.removesuffix(" &"), folder, endpoints))
            if not command.endswith(" &"):
                started[-1].finish()
        done = [each.finish() for each in started]
        outcome.mkdir()
        (outcome / "commands.json").write_text(json.dumps(done, indent=1), "utf-8")
        for path, stamp in _stamps(folder).items():
            if stamp != before.get(path) and (kept := content_of(path)):
                target = outcome / "files" / path.relative_to(folder).with_name(kept[0])
                target.parent.mkdir(parents=True, exist_ok=True)
                target.write_bytes(kept[1].replace(str(folder).encode(), b"."))


class Command:
    """One run of `rhophi` from the given source folder, in a process of its own."""

    def __init__(self, source, command, folder, endpoints=None):
        self._command, self._folder, self._done = command, folder, None
        self._streams = tempfile.TemporaryDirectory()
        places = {"data": release_cases.DATA.as_posix()} | (endpoints or {})
        words = [word.format(**places) for word in shlex.split(command.removeprefix("? "))]
        self._process = multiprocessing.Process(
            target=_run_rhophi, args=(source, words, folder, Path(self._streams.name))
        )
        self._process.start()

    def finish(self):
        if self._done is None:
            self._process.join(TIMEOUT_S)
            if self._process.is_alive():
                self._process.kill()
                self._process.join()
            self._done = {"command": self._command, "status": self._process.exitcode}
            with self._streams as streams:
                for name in ("stdout", "stderr"):
                    text = Path(streams, name).read_text("utf-8", "replace")
                    text = text.replace(str(self._folder), ".").replace(release_cases.DATA.as_posix(), "data")
                    self._done[name] = text
        return self._done


def _run_rhophi(source, words, folder, streams):
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        os.dup2(os.open(streams / name, os.O_WRONLY | os.O_CREAT), descriptor)
    os.chdir(folder)
    os.environ["PYTHONPATH"] = str(source)
    sys.path.insert(0, str(source))
    sys.argv[1:] = words
    import rhophi

    assert Path(rhophi.__file__).is_relative_to(source), f"{rhophi.__file__} is not the side to be run"
    runpy.run_module("rhophi", run_name="__main__", alter_sys=True)


def _copy_inputs(commands, inputs, folder):
    """Each input folder that a command names is copied, since even reading a survey may migrate it."""
    named = {word.split("/")[0] for command in commands for word in shlex.split(command) if "/" in word}
    for each in (*inputs.iterdir(), release_cases.ODD_FILES):
        if each.name in named:
            shutil.copytree(each, folder / each.name)


def _stamps(folder):
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in files}


def _free_endpoints():
    with ExitStack() as stack:
        holders = {
            name: stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            for name in ("publish", "control")
        }
        return {name: f"tcp://127.0.0.1:{each.getsockname()[1]}" for name, each in holders.items()}


def _made_once(place, make):
    """The folder appears whole or not at all, and one process makes it while the others wait."""
    place.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(place.with_name(f"{place.name}.lock")):
        if not place.exists():
            unfinished = place.with_name(f"{place.name}.unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            make(unfinished)
            unfinished.rename(place)
    return place


def _kernels(source):
    version = subprocess.check_output([sys.executable, "-m", "rhophi", "--version"], cwd=source, text=True)
    return "compiled" if "compiled" in version else "numpy"


def _git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=TREE)


def _digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


if __name__ == "__main__":
    sys.exit(main())
