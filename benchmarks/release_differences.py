"""What counts as a difference between two outcomes of a case in `compare_release.py`.

JSON, CSV, TOML and surveys are compared by key, so that a new key or column is an addition and not a change.
Other text is compared line by line. Numbers may differ by one part in 1e9. Times from the computer's clock,
run identifiers and the version are masked. Of --help only the names of commands, options and choices count.
"""

import csv
import difflib
import hashlib
import io
import json
import math
import re
import sqlite3
import tomllib
from collections import defaultdict
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import soundfile
import tifffile
from PIL import Image

RELATIVE_TOLERANCE = 1e-9
NUMBER = re.compile(r"([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)")
STAMP_IN_NAME = re.compile(r"\d{8}T\d{6}\.\d+Z")
# The other tables hold reports on the way, whose number depends on the computer's speed.
SURVEY_TABLES = ("runs", "visits", "gaps", "revisions")
MESSAGE_STARTS = ("warning:", "rhophi:", "Error:")


def content_of(path):
    """The name and bytes under which a written file is kept, or None if it holds no result."""
    if path.suffix in (".lock", ".db-wal", ".db-shm", ".log"):
        return None
    readers = {".db": _survey, ".tif": _raster, ".h5": _archive, ".pdf": _document}
    readers |= dict.fromkeys((".wav", ".flac", ".w64", ".rf64"), _audio)
    name = STAMP_IN_NAME.sub("TIME", path.name)
    if path.suffix in readers:
        return f"{name}.json", json.dumps(readers[path.suffix](path), indent=1).encode()
    return name, path.read_bytes()


def _survey(path):
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        names = [row["name"] for row in db.execute("select name from sqlite_master")]
        return {
            name: [
                {key: value for key, value in dict(row).items() if key not in ("report_id", "row_id")}
                for row in db.execute(f"select * from {name}")
            ]
            for name in names
            if name in SURVEY_TABLES or name.startswith("final_")
        }


def _audio(path):
    samples, rate_hz = soundfile.read(path)
    return {"rate_hz": rate_hz, "shape": samples.shape, "samples": hashlib.sha1(samples).hexdigest()}


def _raster(path):
    with tifffile.TiffFile(path) as raster:
        return {"cells": raster.asarray().tolist(), "place": str(raster.geotiff_metadata)}


def _archive(path):
    import h5py

    found = {}

    def note(name, item):
        if isinstance(item, h5py.Dataset) and item.dtype.kind in "fic":
            found[name] = hashlib.sha1(item[()].tobytes()).hexdigest()

    with h5py.File(path) as archive:
        archive.visititems(note)
    return found


def _document(path):
    return hashlib.sha1(re.sub(rb"/CreationDate \(.*?\)", b"", path.read_bytes())).hexdigest()


def compare(expected, found, since_s):
    """Lines that name what changed or was lost, and lines that name additions.

    `since_s` is when the inputs were made: any date from then until now is taken for the computer's clock.
    """
    clock = _clock_pattern(since_s)
    notes = defaultdict(list)
    for kind, place, detail in _differences(_load(expected, clock), _load(found, clock), ()):
        # The same column of many rows is one difference.
        general = " > ".join(step for step in place if isinstance(step, str))
        rows = "".join(f"[{step}]" for step in place if isinstance(step, int))
        notes[kind, general].append(f"{rows} {detail}".strip())
    changes, additions = [], []
    for (kind, place), details in notes.items():
        if kind == "added":
            additions.append(place)
        else:
            changes.append(f"{place}: {details[0]}" + (f" ({len(details)} times)" if details[1:] else ""))
    return changes, additions


def _clock_pattern(since_s):
    first = datetime.fromtimestamp(since_s, UTC) - timedelta(days=1)
    days = [first + timedelta(days=n) for n in range((datetime.now(UTC) - first).days + 2)]
    dates = "|".join(day.strftime(form) for day in days for form in ("%Y-%m-%d", "%m/%d/%y", "%Y/%m/%d"))
    return re.compile(
        rf"({dates})([T ]\d\d:\d\d[\d:.]*(Z|\+00:00)?)?|\b[0-9a-f]{{32}}\b|(?<=rhophi )\d+\.\d+\.\d+"
    )


def _load(outcome, clock):
    parts = {}
    for number, done in enumerate(json.loads((outcome / "commands.json").read_text("utf-8")), 1):
        command = done["command"]
        part = parts[f"{number}. `{command[:90]}`"] = {"status": done["status"]}
        lines = clock.sub("*", done["stderr"]).splitlines()
        if "Traceback" in done["stderr"]:
            part["status"] = f"{done['status']} after {lines[-1]}"
        if command.endswith("--help"):
            part["names"] = _help_names(done["stdout"])
        elif not command.startswith("? "):
            part["stdout"] = _parse(clock.sub("*", done["stdout"]))
            part["messages"] = "\n".join(line for line in lines if line.startswith(MESSAGE_STARTS))
    for path in sorted((outcome / "files").rglob("*")):
        name = path.relative_to(outcome / "files").as_posix()
        if path.suffix == ".png":
            parts[name] = np.asarray(Image.open(path))
        elif path.suffix == ".toml":
            parts[name] = _parse(
                clock.sub("*", json.dumps(tomllib.loads(path.read_text("utf-8")), default=str))
            )
        elif path.is_file():
            parts[name] = _parse(clock.sub("*", path.read_text("utf-8-sig", "replace")))
    return parts


def _help_names(text):
    options = re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)
    choices = [word for group in re.findall(r"<([\w|-]+\|[\w-]+)>", text) for word in group.split("|")]
    commands = re.findall(r"^  ([a-z][\w-]*)  ", text.partition("Commands:")[2], re.MULTILINE)
    return dict.fromkeys(options + choices + commands, True)


def _parse(text):
    try:
        return json.loads(text)
    except ValueError:
        if re.match(r"\w+(,\w+)+\r?\n", text):
            return list(csv.DictReader(io.StringIO(text)))
        return text


def _differences(old, new, place):
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _key_differences(old, new, place)
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield "changed", place, f"{len(old)} rows -> {len(new)}"
        else:
            for index, pair in enumerate(zip(old, new, strict=True)):
                yield from _differences(*pair, (*place, index))
    elif isinstance(old, np.ndarray):
        if old.shape != new.shape:
            yield "changed", place, f"a picture of {old.shape} -> {new.shape}"
        elif count := (old != new).any(axis=-1).sum():
            yield "changed", place, f"{count} pixels differ"
    elif isinstance(old, str) and isinstance(new, str):
        yield from (("changed", place, detail) for detail in _line_differences(old, new))
    elif old != new and not (isinstance(old, float) and isinstance(new, float) and _close(old, new)):
        yield "changed", place, f"{old!r:.100} -> {new!r:.100}"


def _key_differences(old, new, place):
    for key in old | new:
        if key not in old:
            yield "added", (*place, str(key)), ""
        elif key not in new:
            yield "changed", (*place, str(key)), "lost"
        elif key != "software_version":
            yield from _differences(old[key], new[key], (*place, str(key)))
    # Users' scripts take the columns of a CSV file by their position.
    is_row = bool(place) and isinstance(place[-1], int)
    if is_row and [key for key in old if key in new] != [key for key in new if key in old]:
        yield "changed", place, "the columns are in another order"


def _line_differences(old, new):
    if old == new:
        return
    old_lines, new_lines = ([" ".join(line.split()) for line in text.splitlines()] for text in (old, new))
    if len(old_lines) != len(new_lines):
        lines = list(difflib.unified_diff(old_lines, new_lines, n=0, lineterm=""))[2:]
        yield from (repr(line[:200]) for line in lines if not line.startswith("@@"))
        return
    for old_line, new_line in zip(old_lines, new_lines, strict=True):
        if not _same_line(old_line, new_line):
            yield f"{old_line[:200]!r} -> {new_line[:200]!r}"


def _same_line(old, new):
    old_parts, new_parts = NUMBER.split(old), NUMBER.split(new)
    return old_parts[::2] == new_parts[::2] and all(
        _close(float(a), float(b)) for a, b in zip(old_parts[1::2], new_parts[1::2], strict=True)
    )


def _close(old, new):
    return math.isclose(old, new, rel_tol=RELATIVE_TOLERANCE) or (math.isnan(old) and math.isnan(new))
