"""No example needs `>`, with which PowerShell 5.1 writes UTF-16."""

import re
from pathlib import Path

import pytest

from rhophi.core.errors import RhophiError
from tests.support.sections import model_file
from tests.support.surveys import command

ROOT = Path(__file__).parents[2]
INTERFACE = (
    "model",
    "interface",
    "100:20",
    1000,
    "--amplitude",
    3,
    "--wavelength",
    200,
    "--frequency",
    17800,
)


def test_the_manual_redirects_no_output():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        assert not re.findall(r"(?m)^rhophi [^#\n]* >", page.read_text("utf-8")), page.name


def test_out_writes_what_would_be_printed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    body = {"rho_ohm_m": 300, "distance_m": [-20, 20], "depth_m": [10, 20]}
    model = model_file(tmp_path, {"layers": [{"rho_ohm_m": 1000}], "bodies": [body]})
    for name, arguments in {
        "interface.json": INTERFACE,
        "interface.csv": INTERFACE,
        "section.csv": ("model", "section", model, "--frequency", 16000, "--stations", "-200:200:20"),
        "checked.csv": ("check", "interface.csv"),
        "cells.csv": ("tipper-map", "section.csv", "--rho", 1000),
    }.items():
        command(*arguments, "--out", name)
        assert Path(name).read_text("utf-8") == command(*arguments, "--format", name.partition(".")[2])
    for name, words in {"interface.csv": "exists already", "a.txt": "end its name with .csv"}.items():
        with pytest.raises(RhophiError, match=words):
            command(*INTERFACE, "--out", name)
