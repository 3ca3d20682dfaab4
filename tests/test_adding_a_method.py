"""The example in docs/development.md, applied to a copy of the package."""

import json
import os
import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from tests.support.browser import LAPTOP, chromium
from tests.support.command import Daemon, results, rhophi

ROOT = Path(__file__).parents[1]
# The text behind which each edit's addition goes.
PLACES = {
    "core/site/__init__.py": "class Site(Section):\n    ",
    "dsp/registry.py": "_OTHER_ESTIMATORS: dict[str, EstimatorFactory] = {",
    "cli/commands/plot.py": '"Readings along one line.")\n',
    "daemon/web/static/panels/index.js": "export const PANELS = [\n",
}
SITE = "channels.ex = { input = 1, scale = 1 }\nchannels.hy = { input = 2, scale = 10 }\n[hum]\n"


@pytest.fixture
def env(tmp_path):
    package = shutil.copytree(Path(find_spec("rhophi").origin).parent, tmp_path / "copy" / "rhophi")
    text = (ROOT / "docs" / "development.md").read_text("utf-8")
    for name, code in re.findall(r"```\w+\n(?:#|//) rhophi/(\S+)\n(.*?)```", text, re.DOTALL):
        assert not (package / name).exists()
        (package / name).write_text(code, "utf-8")
    edits = re.findall(
        r"^\| `(\S+\.(?:py|js))` \| (?:`(.*?)` )?\| `(.*)` \|$", text.split("| Edit |")[1], re.MULTILINE
    )
    assert [name for name, _, _ in edits] == list(PLACES)
    for name, imported, added in edits:
        before, place, after = (package / name).read_text("utf-8").partition(PLACES[name])
        indent = place.rpartition("\n")[2] if place.endswith("  ") else ""
        (package / name).write_text(
            f"{imported}\n{before}{place}{added.replace(chr(92), '')}\n{indent}{after}", "utf-8"
        )
    return os.environ | {"PYTHONPATH": str(package.parent)}


def test_the_documented_method_is_stored_exported_plotted_and_shown(env, tmp_path):
    hum = 0.03 * np.sin(2 * np.pi * 50 * np.arange(60_000) / 1000)
    soundfile.write(tmp_path / "a.wav", np.c_[hum / 2, hum], 1000, "FLOAT")
    (tmp_path / "site.toml").write_text(SITE)
    here = {"cwd": tmp_path, "env": env}
    (row,) = results("process", "site.toml", "a.wav", "--out", "survey", "--table", "hum", **here)
    assert row["amplitude_nt"] == pytest.approx(0.3)
    assert "amplitude nT" in rhophi("export", "survey", "--table", "hum", "--format", "table", **here).stdout
    (feature,) = json.loads(
        rhophi("export", "survey", "--table", "hum", "--format", "geojson", **here).stdout
    )["features"]
    assert feature["properties"].items() >= row.items()
    rhophi("plot", "hum", "survey", "--out", "hum.png", **here)
    assert (tmp_path / "hum.png").stat().st_size > 5000
    with (
        Daemon(tmp_path, "replay", "a.wav", "--site", "site.toml", env=env) as daemon,
        chromium() as browser,
    ):
        page = browser.new_page(**LAPTOP)
        page.goto(daemon.page_url)
        page.locator("#panel-hum").scroll_into_view_if_needed()
        expect(page.locator("#panel-hum")).to_contain_text("0.30 nT", timeout=30_000)
