"""Survey folders written by the daemon's own store and recorder, from signals with a known answer."""

import csv
import io
import os
from contextlib import closing, redirect_stdout

import numpy as np

from rhophi.cli.main import app
from rhophi.core.marks import Marks
from rhophi.core.position import Position
from rhophi.core.site import SiteFiles
from rhophi.core.stream import Block, StreamInfo, Visit
from rhophi.daemon.recorder import Recorder
from rhophi.formats.site_file import restore_site
from rhophi.survey.measuring import Measuring
from rhophi.survey.store import Store
from tests.support.signals import impedance, noise, transmitter

RATE_HZ, CARRIER_HZ, LENGTH_S = 16000, 5000, 4
PAGE_BYTES = 4096
PHASE_DEG, TIPPER = 38.0, 0.2 - 0.1j
ANCHOR_NS = 1_780_000_000_000_000_000  # 2026-05-28T20:26:40Z
SITE = f"""
channels.ex = {{ input = 1, dipole_m = 10 }}
channels.hy = {{ input = 2, scale = 10 }}
channels.hz = {{ input = 3, scale = 10 }}
carriers = [{{ frequency_hz = {CARRIER_HZ} }}]
"""


def station_samples(rho_a, seed):
    """Raw ex, hy, hz for SITE: volts on 10 m, and tens of nT."""
    rng = np.random.default_rng(seed)
    h = transmitter("msk", CARRIER_HZ, np.arange(LENGTH_S * RATE_HZ) / RATE_HZ, rng)
    z = impedance(rho_a, PHASE_DEG, CARRIER_HZ)
    fields = (np.array([[z / abs(z)], [1], [TIPPER]]) * h).real + noise(35, RATE_HZ, (3, len(h)), rng)
    return (fields * np.array([[abs(z) * 1e-5], [0.1], [0.1]])).astype(np.float32)


def record_survey(folder, stations, site=SITE, attachments=None):
    """One run. A station has name and rho_a, and maybe position, note, rejected, clipped, gap, offset_s."""
    setup, info = (
        restore_site(SiteFiles(site, attachments or {})),
        StreamInfo("test", RATE_HZ, 3, ANCHOR_NS, 1.0),
    )
    with closing(Store(folder)) as store:
        measuring = Measuring(setup, info, store, store.failures)
        first_number = len(store.visits()) + 1
        with closing(Recorder(folder / "raw", store.begin_run(setup, info), info, setup.files)) as recorder:
            for number, station in enumerate(stations, first_number):
                visit = Visit(number, station["name"], station.get("offset_s", 0.0))
                samples, start = station_samples(station["rho_a"], number), 60 * number * RATE_HZ
                if station.get("clipped"):
                    samples = np.clip(8 * samples, -1, 1)
                for part, half in enumerate(np.split(samples, 2, axis=1)):
                    block = Block(
                        start + part * (half.shape[1] + RATE_HZ * station.get("gap", 0)), half, visit
                    )
                    recorder.record(block, wait=True)
                    measuring.feed(block)
                measuring.end_visit()
                marks = Marks(station.get("rejected", False), station.get("note", ""))
                if "position" in station:
                    marks = marks.placed(Position(*station["position"]), "typed")
                store.set_marks(visit, marks)
    return folder


def zero_page(path, number):
    with path.open("r+b") as file:
        file.seek(number * PAGE_BYTES)
        file.write(bytes(PAGE_BYTES))


DAMAGES = {
    "missing": lambda path, _: path.unlink(),
    "empty": lambda path, _: path.write_bytes(b""),
    "garbage": lambda path, rng: path.write_bytes(rng.randbytes(path.stat().st_size)),
    "truncated": lambda path, rng: os.truncate(path, rng.randrange(1, path.stat().st_size)),
    "a page zeroed": lambda path, rng: zero_page(path, rng.randrange(path.stat().st_size // PAGE_BYTES)),
}


def command(*arguments):
    """`rhophi` in this process, which spares a second. Mistakes raise RhophiError."""
    with redirect_stdout(io.StringIO()) as out:
        app([str(each) for each in arguments], standalone_mode=False)
    return out.getvalue()


def exported(*arguments):
    return list(csv.DictReader(io.StringIO(command("export", *arguments))))
