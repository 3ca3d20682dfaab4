"""How soon `rhophi open` shows a survey of 1,000 stations, and how quick it stays.

Run as `python -m benchmarks.review [--scene mt --seconds 3000]`. CPU times need Linux.
"""

import argparse
import json
import os
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

from rhophi.core.stream import Block, Visit
from rhophi.daemon.recorder import Recorder
from rhophi.drivers.recordings.segments import inspect_segment
from rhophi.formats.journal import Begun, Marked, Placed, append_entries
from tests.support.browser import LAPTOP, chromium
from tests.support.command import ANY_PORT, rhophi
from tests.support.page import fetch
from tests.support.review import opened_survey

RUNS = 5
TARGET_S = 2.0
LINE_LENGTH = 50
# Playwright's own waiting looks only twice a second.
_IS_SHOWN = """(selector) => new Promise((resolve) => setInterval(
    () => document.querySelector(selector) && resolve(), 10))"""


def write_survey(folder: Path, scene: str, seconds: float, count: int) -> None:
    """The daemon measures one station, whose every row is then copied. Each copy gets a short raw file."""
    quiet = ("--headless", "--web", "off", "--publish", ANY_PORT)
    rhophi("demo", "--scene", scene, "--speed", "max", "--seconds", seconds, "--out", folder, *quiet)
    header = inspect_segment(next((folder / "raw").glob("*.wav"))).header
    visits = [Visit(n, f"L{n // LINE_LENGTH + 2}-{n % LINE_LENGTH * 20:03d}") for n in range(2, count + 1)]
    entries, samples = [], np.zeros((header.info.input_count, 16), np.float32)
    with (
        closing(sqlite3.connect(folder / "survey.db")) as db,
        closing(Recorder(folder / "raw", header.run_id, header.info, header.site_files)) as recorder,
    ):
        for visit in visits:
            line, along = divmod(visit.number, LINE_LENGTH)
            place = {"latitude_deg": 61 + 2e-4 * along, "longitude_deg": 10 + 2e-3 * line}
            names = {"run": header.run_id, "visit": visit.number, "station": visit.station}
            entries += [
                Begun(**names),
                *[Placed(**names, **place, source="gps")] * 5,
                Marked(**names, mark="end"),
            ]
            _copy_first_visit(db, visit, place)
            recorder.record(Block(10**9 + 100 * visit.number, samples, visit), wait=True)
        db.commit()
    append_entries(folder / "raw", entries)


def _copy_first_visit(db: sqlite3.Connection, visit: Visit, place: dict[str, float]) -> None:
    ((reports,),) = db.execute("select max(id) from reports where visit_id = 1")
    step, station = reports * (visit.number - 1), f"'{visit.station}'"
    changed = {"station": station, "visit_id": visit.number, "report_id": f"report_id + {step}"}
    own = {"id": visit.number, "line": f"'{visit.station.partition('-')[0]}'", "position_source": "'gps'"}
    for (table,) in db.execute("select name from sqlite_master where type = 'table'").fetchall():
        columns = [name for _, name, *_ in db.execute(f'pragma table_info("{table}")')]
        if table == "visits":
            cells, which = changed | own | place, "id = 1"
        elif table == "reports":
            cells, which = changed | {"id": f"id + {step}"}, f"id <= {reports}"
        elif "report_id" in columns:
            cells, which = changed, f"report_id <= {reports}"
        else:
            continue
        selected = ", ".join(str(cells.get(name, f'"{name}"')) for name in columns)
        db.execute(f'insert into "{table}" select {selected} from "{table}" where {which}')


def cpu_s(pid: int) -> float:
    """With its children that have ended."""
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:15]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


def show(name: str, spans: list[tuple[float, float]]) -> None:
    wall_s, own_s = (statistics.median(each) for each in zip(*spans, strict=True))
    print(f"{name:52} {wall_s:6.2f} s, and {own_s:5.2f} s of the server's CPU", flush=True)


def timed(pid: int, work: Callable[[], object]) -> tuple[float, float]:
    started_s, used_s = time.monotonic(), cpu_s(pid)
    work()
    return time.monotonic() - started_s, cpu_s(pid) - used_s


def measure_server(folder: Path) -> None:
    spans: dict[str, list[tuple[float, float]]] = {}
    for _ in range(RUNS):
        started_s = time.monotonic()
        with opened_survey(folder) as (url, process):

            def ask(path: str, url: str = url, **fields: object) -> None:
                assert json.loads(fetch(url, path, fields).content)["ok"]

            ask("/survey/visits")
            times = {
                "from the command to the list of visits": (time.monotonic() - started_s, cpu_s(process.pid))
            }
            steps = {
                "the whole check, behind the list": lambda: ask("/survey/condition"),
                "the first station": lambda: ask("/survey/visit", visit=500),
                "another station": lambda: ask("/survey/visit", visit=501),
                "a mark": lambda: ask("/command", command="note", visit=501, text="fence"),
                "the list after a mark": lambda: ask("/survey/visits"),
            }
            times |= {name: timed(process.pid, work) for name, work in steps.items()}
        for name, span in times.items():
            spans.setdefault(name, []).append(span)
    for name, own in spans.items():
        show(name, own)


def measure_page(folder: Path) -> None:
    """The browser is running already."""
    spans = []
    with chromium() as browser:
        for _ in range(RUNS):
            with browser.new_context(**LAPTOP) as context:
                page, started_s = context.new_page(), time.monotonic()
                with opened_survey(folder) as (url, process):
                    page.goto(url, wait_until="commit")
                    page.evaluate(_IS_SHOWN, "button.visit")
                    spans.append((time.monotonic() - started_s, cpu_s(process.pid)))
    show(f"from the command to the list in Chromium (target {TARGET_S:g} s)", spans)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scene", default="vlf")
    parser.add_argument("--seconds", type=float, default=30, help="of each visit")
    parser.add_argument("--stations", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="a folder for the survey, which later runs use again")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch) / "survey"
        if not folder.exists():
            write_survey(folder, arguments.scene, arguments.seconds, arguments.stations)
        print(f"survey.db has {(folder / 'survey.db').stat().st_size / 1e6:.0f} MB", flush=True)
        measure_server(folder)
        measure_page(folder)


if __name__ == "__main__":
    main()
