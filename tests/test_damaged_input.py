"""Damaged or absurd input gives a result or one RhophiError. benchmarks/fuzz.py does the same at length."""

import os
import random
import struct
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from rhophi.core.errors import RhophiError
from rhophi.formats.site_file import load_site
from rhophi.simulator.output import write_recording
from rhophi.simulator.scene import load_scene
from tests.support.command import RHOPHI
from tests.support.inputs import (
    FRAMES,
    INFO,
    SEGMENT_HEADER,
    SITE,
    audio_bytes,
    makers_inputs,
    own_inputs,
    read_readings,
    read_recording,
)
from tests.support.mutations import mutate

SCENE = "earth = { layers = [{ rho_ohm_m = 100 }] }\n[channels.hy]\n[channels.ex]\n"


@pytest.mark.parametrize(("inputs", "rounds"), [(own_inputs, 60), (makers_inputs, 20)])
def test_mutated_inputs(tmp_path, inputs, rounds):
    for name, each in inputs().items():
        rng, path = random.Random(name), tmp_path / name
        path.write_bytes(each.content)
        assert each.read(path)
        for _ in range(rounds):
            path.write_bytes(mutate(each.content, rng))
            with suppress(RhophiError):
                each.read(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("96000", "1e12", r"sample_rate_hz .* 1e\+07"),
        ("96000", "1e-12", r"sample_rate_hz .* 0.0001"),
        ("96000", "9" * 5000, "thousands of digits"),
        ("96000", "[" * 5000 + "]" * 5000, "nested"),
        ("250.5", "1e300", r"channels.ex.scale: 1e\+300 is over"),
        ("scale = 0.02", "gain = 1e-300\nmv_per_nt = 1", "channels.hy: .* check the units"),
        ("2024-05", "0001-05", "between 1900 and 2199"),
        ("scale = 0.02", 'response = "a\\u0000"', "cannot be the name"),
        ('"msk"', '"msk"' + "\n[[carriers]]\nfrequency_hz = 1" * 64, "at most 64 items, not 65$"),
    ],
    ids=range(9),
)
def test_absurd_site_files(tmp_path, old, new, cause):
    (tmp_path / "site.toml").write_text(SITE.replace(old, new), "utf-8")
    with pytest.raises(RhophiError, match=cause):
        load_site(tmp_path / "site.toml")


@pytest.mark.parametrize(
    "line", ["spikes_per_s = 1e12", "bursts_per_s = 1e5", "scale = 1e-300", "noise = 1e300"]
)
def test_absurd_scenes(tmp_path, line):
    (tmp_path / "scene.toml").write_text(SCENE + line)
    with pytest.raises(RhophiError, match=line.split()[0]):
        load_scene("scene.toml", tmp_path)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"input_count": 2', '"input_count": 0'),
        ("96000.0", "NaN    "),
        ('"<f4"', '"<i4"'),
        ('"start_index": 960', '"start_index": -96'),
        ('"clock_offset_s": 0.0', '"clock_offset_s":9e99'),
        ('"input_names": []', '"input_names": {}'),
    ],
)
def test_a_segment_header_that_parses_but_cannot_be(tmp_path, old, new):
    content = SEGMENT_HEADER.encode(len(FRAMES))
    assert old.encode() in content
    (tmp_path / "a.wav").write_bytes(content.replace(old.encode(), new.encode()) + FRAMES.tobytes())
    with pytest.raises(RhophiError, match="damaged"):
        read_recording(tmp_path / "a.wav")


def test_a_segment_from_a_file_with_an_undecodable_name_still_opens(tmp_path):
    header = replace(SEGMENT_HEADER, info=replace(INFO, description="m\udcfchle.wav"))
    (tmp_path / "a.wav").write_bytes(header.encode(len(FRAMES)) + FRAMES.tobytes())
    assert (read_recording(tmp_path / "a.wav")[0][2] == FRAMES.T).all()


def test_a_wav_header_with_an_absurd_rate(tmp_path):
    content = audio_bytes("WAV", "PCM_16")
    (tmp_path / "a.wav").write_bytes(content[:24] + struct.pack("<I", 2**31 - 1) + content[28:])
    with pytest.raises(RhophiError, match="10 MHz"):
        read_recording(tmp_path / "a.wav")


def test_a_simulation_that_no_disk_holds(tmp_path):
    with pytest.raises(RhophiError, match="fewer --seconds"):
        write_recording(load_scene("radiohm"), tmp_path / "a.wav", 1e12)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1048576"])
def test_a_workbook_with_a_stray_cell_far_out(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active[cell] = book.active["A1"] = "rho_a"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(RhophiError, match="cells"):
        read_readings(tmp_path / "a.xlsx")


def test_a_gps_height_that_is_no_number(tmp_path):
    nmea = own_inputs()["nmea"]
    (tmp_path / "a").write_bytes(nmea.content.replace(b"545.4", b"nan"))
    assert nmea.read(tmp_path / "a").startswith("[[60.5, -20.25, null]")


def run_into(output):
    command = [*RHOPHI, "model", "limits", "--phase", "60", "--format", "csv"]
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    return subprocess.run(
        command, stdout=output, stderr=subprocess.PIPE, text=True, env=buffered, check=False
    )


def test_a_closed_pipe_ends_the_command_quietly():
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    with os.fdopen(writing_end, "wb") as pipe:
        done = run_into(pipe)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux")
def test_output_to_a_full_disk_is_one_message():
    with Path("/dev/full").open("wb") as full:
        done = run_into(full)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert "No space left" in line
