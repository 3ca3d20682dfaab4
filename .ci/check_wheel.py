"""Builds the wheel, installs it alone in a new environment outside the checkout, and uses it there."""

import json
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parents[1]
_IMPORT_EVERYTHING = """
import importlib, pkgutil, rhophi
for module in pkgutil.walk_packages(rhophi.__path__, "rhophi."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(rhophi.__path__[0])
"""


def output_of(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True, timeout=300).stdout


def install(folder):
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    output_of(*pip, "wheel", "--no-deps", "--wheel-dir", folder, ROOT, cwd=folder)
    venv.create(folder / "env", symlinks=True)
    python = folder / "env/bin/python"
    output_of(*pip, "--python", python, "install", "--no-compile", *folder.glob("*.whl"), cwd=folder)
    package = Path(output_of(python, "-c", _IMPORT_EVERYTHING, cwd=folder).strip())
    assert package.is_relative_to(folder), f"rhophi was imported from {package}"
    tracked = output_of("git", "ls-files", cwd=ROOT / "rhophi").splitlines()
    missing = [name for name in tracked if not (package / name).exists()]
    assert not missing, f"the wheel lacks {missing}"
    assert "compiled kernels" in output_of(folder / "env/bin/rhophi", "--version", cwd=folder)
    return folder / "env/bin/rhophi"


def check_demo(rhophi, folder):
    command = [rhophi, "demo", "--headless", "--publish", "tcp://127.0.0.1:*", "--web", "127.0.0.1:*"]
    command += ["--seconds", "120"]  # the end of a run that never gives a reading
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as demo:
        try:
            url = next(found[1] for line in demo.stderr if (found := re.search(r"page is at (\S+)", line)))
            fetch = build_opener(ProxyHandler({})).open
            assert b"rhophi" in fetch(url, timeout=60).read()
            for name in ("main.js", "plotly.min.js"):
                assert "javascript" in fetch(url + name, timeout=60).headers["content-type"]
            while b'"rho_a":' not in fetch(url + "state", timeout=60).read():
                demo.stderr.readline()
        finally:
            demo.terminate()
            _, log = demo.communicate()
        assert demo.returncode == 0, log


def check_process(rhophi, folder):
    (folder / "uniform.toml").write_text(
        "sample_rate_hz = 96000\nlength_s = 4\nearth = { layers = [{ rho_ohm_m = 100 }] }\n"
        "transmitters = [{ call_sign = 'NAA' }]\n"
        "channels = { ex = { scale = 1000, noise = 1e-4 }, hy = { noise = 1e-7 } }\n"
    )
    output_of(rhophi, "simulate", "uniform.toml", "--out", "day.wav", cwd=folder)
    (reading,) = json.loads(
        output_of(rhophi, "process", "day.toml", "day.wav", "--format", "json", cwd=folder)
    )
    assert abs(reading["rho_a"] - 100) < 1, reading
    assert abs(reading["phase_deg"] - 45) < 0.5, reading


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="rhophi-wheel-") as name:
        scratch = Path(name).resolve()
        command_path = install(scratch)
        check_demo(command_path, scratch)
        check_process(command_path, scratch)
    print("the wheel works")
