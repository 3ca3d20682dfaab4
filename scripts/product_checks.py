"""The product on the system that try_platform.py has set up, used from outside as a crew would use it.

These are pytest tests, but run on this computer, which has the browser, the sound server and the terminal.
"""

import csv
import json
import os
import pty
import re
import subprocess
import termios
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import pytest
import soundfile
from playwright.sync_api import expect

from tests.support.browser import Watch, chromium
from tests.support.command import rhophi as rhophi_here
from tests.support.command import wait_until
from tests.support.rig import RATE_HZ, AudioRig

Row = dict[str, Any]

SYSTEM = json.loads(os.environ["RHOPHI_TRIED_SYSTEM"])
PATIENCE_S = 900  # qemu is some 30 times slower, and the computer may be busy
SURVEY = "Linie Süd ρ"  # with a blank, and a letter that Windows's western code page lacks
FREE_PORTS = ("--publish", "tcp://127.0.0.1:*", "--web", "127.0.0.1:*")

# A uniform earth reads its own resistivity and 45 degrees, at every frequency.
RHO_OHM_M, NEXT_RHO_OHM_M = 100, 700
EARTH = f"earth.layers = [{{ rho_ohm_m = {RHO_OHM_M} }}]\n"
FOUR_CHANNELS = """
[channels]
ex = { scale = 500, noise = 1e-3 }
ey = { scale = 500, noise = 1e-3 }
hx = { scale = 0.2, noise = 1e-6 }
hy = { scale = 0.2, noise = 1e-6 }
"""
CARRIERS = f"""{EARTH}
length_s = 8
clock_error_ppm = 30
transmitters = [
    {{ frequency_hz = 19580, bearing_deg = 20 }},
    {{ frequency_hz = 24000, bearing_deg = 110 }},
    {{ call_sign = "DCF77", bearing_deg = 160 }},
]
{FOUR_CHANNELS}"""
NATURAL = f"""{EARTH}
length_s = 40
sample_rate_hz = 4000
[natural]
{FOUR_CHANNELS.replace(" }", ", highpass_hz = 20 }")}"""
PAIR = f"""{EARTH}
transmitters = [{{ frequency_hz = 17800 }}]
channels.ex = {{ scale = 200, noise = 0.002 }}
channels.hy = {{ scale = 0.02, noise = 1e-6 }}
"""
TWO_STATIONS = f"""{PAIR}
sample_rate_hz = 48000
walk = [{{ layers = [{{ rho_ohm_m = {NEXT_RHO_OHM_M} }}] }}]
"""


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


def rhophi(*arguments: str, env: Mapping[str, str] | None = None) -> str:
    """What it prints. Wine needs pipes for that, and a service that it starts may keep them open."""
    pipe, command = subprocess.PIPE, [*SYSTEM["rhophi"], *arguments]
    process = subprocess.Popen(
        command, env={**(env or os.environ), **SYSTEM["env"]}, stdin=pipe, stdout=pipe, stderr=pipe
    )
    for _ in range(PATIENCE_S):
        has_ended = process.poll() is not None
        try:
            output, log = process.communicate(timeout=1)
        except subprocess.TimeoutExpired as so_far:
            output, log = so_far.stdout or b"", so_far.stderr or b""
        if has_ended:
            break
    process.kill()
    assert process.returncode == 0, log.decode(errors="replace")
    return output.decode()


def readings(*arguments: str, env: Mapping[str, str] | None = None) -> list[Row]:
    rows: list[Row] = json.loads(rhophi(*arguments, "--format", "json", env=env))
    return rows


def simulate(scene: str) -> None:
    """Writes day.wav and day.toml."""
    Path("scene.toml").write_text(scene)
    rhophi_here("simulate", "scene.toml", "--out", "day.wav")


def assert_true(rows: list[Row], rho_ohm_m: float) -> str:
    """Each impedance within 1 % and 0.3 degrees of the truth, or else four of its error bars."""
    rows = [row for row in rows if row["element"] in ("zs", "zxy", "zyx") and not row["flags"]]
    assert rows
    for row in rows:
        assert abs(row["rho_a"] - rho_ohm_m) < max(0.01 * rho_ohm_m, 4 * row["rho_a_std"]), row
        assert abs(row["phase_deg"] % 180 - 45) < max(0.3, 4 * row["phase_std"]), row
    worst = max(abs(row["rho_a"] / rho_ohm_m - 1) for row in rows)
    return f"{len(rows)} unflagged impedances, rho_a within {worst:.2%} of the truth"


def assert_same(rows: list[Row], others: list[Row]) -> str:
    """The same rows and flags, and values that differ by less than a hundredth of their error bars."""
    words = ("label", "method", "element", "flags")
    assert [[row[key] for key in words] for row in rows] == [[row[key] for key in words] for row in others]
    pairs = [(a, b) for a, b in zip(rows, others, strict=True) if a["std"] or b["std"]]
    in_errors = max(abs(complex(a["re"] - b["re"], a["im"] - b["im"])) / b["std"] for a, b in pairs)
    assert in_errors < 0.01
    assert [a["std"] for a, _ in pairs] == pytest.approx([b["std"] for _, b in pairs], rel=0.01)
    in_rho = max(abs(a["rho_a"] / b["rho_a"] - 1) for a, b in pairs if a["element"] in ("zs", "zxy", "zyx"))
    return f"{len(rows)} readings agree to {in_errors:.0e} of an error bar, and rho_a to {in_rho:.0e}"


class Terminal:
    """A command in a terminal, where Ctrl-C reaches all its processes."""

    def __init__(self, arguments: tuple[str, ...], env: Mapping[str, str]) -> None:
        self._keyboard, line = pty.openpty()
        termios.tcsetwinsize(line, (50, 160))
        self.process = psutil.Popen(
            ["setsid", "--ctty", *SYSTEM["rhophi"], *arguments],
            env={**env, **SYSTEM["env"], "TERM": "xterm"},
            stdin=line,
            stdout=line,
            stderr=line,
        )
        os.close(line)
        self._output = b""
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        with suppress(OSError):
            while more := os.read(self._keyboard, 65536):
                self._output += more

    @property
    def text(self) -> str:
        return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", " ", self._output.decode(errors="replace"))

    def wait_for(self, pattern: str) -> str:
        def found() -> re.Match[str] | None:
            assert self.process.poll() is None, self.text[-3000:]
            return re.search(pattern, self.text)

        return str(wait_until(found, PATIENCE_S)[0])

    def end_with_ctrl_c(self) -> None:
        os.write(self._keyboard, b"\x03")
        assert self.process.wait(PATIENCE_S) == 0, self.text[-3000:]
        assert "Traceback" not in self.text
        wait_until(lambda: not processes_here())


def processes_here() -> list[psutil.Process]:
    """Those started in this check's folder. Under Wine they are nobody's children."""
    here = [each for each in psutil.process_iter(["cwd", "name"]) if each.info["cwd"] == str(Path.cwd())]
    return [
        each for each in here if each.pid != os.getpid() and re.match("python|rhophi|qemu", each.info["name"])
    ]


@contextmanager
def in_terminal(*arguments: str, env: Mapping[str, str] = os.environ) -> Iterator[Terminal]:
    terminal = Terminal((*arguments, "--out", SURVEY, *FREE_PORTS), env)
    try:
        yield terminal
    finally:
        Path("terminal.txt").write_text(terminal.text, "utf-8")
        for process in processes_here():
            process.kill()


def has_kernels_loaded(process: psutil.Process) -> bool:
    return any(re.search(r"compiled/kernels\.\w+\.(so|dll)$", each.path) for each in process.memory_maps())


@pytest.mark.parametrize("scene", [CARRIERS, NATURAL], ids=["carriers", "natural"])
def test_process_gives_the_truth_and_this_computers_readings(scene: str) -> None:
    simulate(scene)
    there = readings("process", "day.toml", "day.wav")
    here = json.loads(rhophi_here("process", "day.toml", "day.wav", "--format", "json").stdout)
    print(assert_true(there, RHO_OHM_M), assert_same(there, here), sep="; ")


def test_the_compiled_kernels_do_the_work() -> None:
    """Their rounding is their fingerprint: a second run repeats it, and numpy does not."""
    assert "with compiled kernels" in rhophi("--version")
    simulate(CARRIERS)
    first, second, in_numpy = (
        readings("process", "day.toml", "day.wav", env=os.environ | switch)
        for switch in ({}, {}, {"RHOPHI_KERNELS": "numpy"})
    )
    assert first == second
    assert first != in_numpy
    print(assert_same(first, in_numpy))


def measure_two_stations_on_the_page(url: str) -> None:
    expect.set_options(timeout=1000 * PATIENCE_S)
    with chromium() as browser:
        page = browser.new_page()
        watch = Watch(page)
        page.goto(url)

        def shows(rho_ohm_m: float) -> bool:
            shown = page.locator("#numbers .value").all_text_contents()
            is_near = (
                len(shown) == 2
                and re.fullmatch(r"[\d.]+", shown[0])
                and abs(float(shown[0]) / rho_ohm_m - 1) < 0.01
            )
            return bool(is_near) and page.locator("#verdict-title").inner_text().startswith("Good")

        wait_until(lambda: shows(RHO_OHM_M), PATIENCE_S)
        page.get_by_role("button", name="Next").first.click()
        wait_until(lambda: shows(NEXT_RHO_OHM_M), PATIENCE_S)
        expect(page.locator(".js-plotly-plot").first).to_be_visible()
        page.screenshot(path="page.png")
        assert watch.faults == []


def test_demo_with_its_page_then_ctrl_c_export_and_reprocess() -> None:
    Path("scene.toml").write_text(TWO_STATIONS)
    with in_terminal("demo", "--scene", "scene.toml") as terminal:
        measure_two_stations_on_the_page(terminal.wait_for(r"http://127\.0\.0\.1:\d+/"))
        assert any(map(has_kernels_loaded, processes_here()))
        terminal.end_with_ctrl_c()
    first, second = measured = readings("export", SURVEY)
    print(assert_true([first], RHO_OHM_M), assert_true([second], NEXT_RHO_OHM_M), sep="; ")

    rhophi("export", SURVEY, "--out", "line.csv")
    with Path("line.csv").open(encoding="utf-8-sig", newline="") as file:
        _heading, *lines = csv.reader(file)
    assert len(lines) == 2
    rhophi("export", SURVEY, "--format", "edi", "--out", "edi")
    assert len(list(Path("edi").glob("*.edi"))) == 2
    assert json.loads(rhophi_here("export", SURVEY, "--format", "json").stdout) == measured

    rhophi_here("simulate", "scene.toml", "--out", "day.wav", "--seconds", 1)
    site = Path("day.toml").read_text("utf-8")
    Path("corrected.toml").write_text(site.replace("scale = 200", "scale = 400"), "utf-8")
    rhophi("reprocess", SURVEY, "--site", "corrected.toml", "--jobs", "2")
    corrected = [row["rho_a"] for row in readings("export", SURVEY)]
    assert corrected == pytest.approx([4 * row["rho_a"] for row in measured], rel=1e-4)


def test_capture_through_portaudio_then_ctrl_c() -> None:
    simulate(PAIR)  # Wine's MME has two inputs, and it refuses exclusive WASAPI
    frames = soundfile.read("day.wav", dtype="int32")[0]
    with AudioRig(channels=2) as rig:
        cards = [row for row in readings("devices", env=rig.env) if row["inputs"]]
        card = next(
            row
            for row in cards
            if row["host_api"] in ("MME", "ALSA") and re.search("rig|Null", row["device"])
        )
        source = f'device = "{card["device"]}"\nhost_api = "{card["host_api"]}"'
        site = Path("day.toml").read_text("utf-8").replace('"file"', '"soundcard"')
        Path("site.toml").write_text(site.replace('path = "day.wav"', source), "utf-8")
        with in_terminal("run", "site.toml", env=rig.env) as terminal:
            wait_until(
                lambda: list(Path(SURVEY).glob("raw/*.wav")) or terminal.process.poll() is not None,
                PATIENCE_S,
            )
            assert rig.play(frames).wait(PATIENCE_S) == 0
            assert any(map(has_kernels_loaded, processes_here()))
            terminal.end_with_ctrl_c()
    recorded = np.vstack([soundfile.read(path)[0] for path in sorted(Path(SURVEY).glob("raw/*.wav"))])
    onset = np.flatnonzero(recorded[:, 0])[0]
    # PortAudio asks MME for 16 bits. On a busy computer, Wine may lose samples later on.
    tolerance = 2**-14 if card["host_api"] == "MME" else 0
    np.testing.assert_allclose(recorded[onset : onset + RATE_HZ], frames[:RATE_HZ] / 2**31, 0, tolerance)
    print(f"{card['host_api']}:", assert_true(readings("export", SURVEY), RHO_OHM_M))
