"""Builds wheels with the compiled kernels for Windows and 64-bit ARM Linux, each into a folder of its own."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tools import ROOT, Tools, add_cache_option


@dataclass(frozen=True)
class Platform:
    tag: str  # of our wheel
    uv_name: str
    accepted_tags: tuple[str, ...]  # of the libraries' wheels; pip does not work out the older ones


_DEBIAN_12_GLIBC = 36
PLATFORMS = {
    "win_amd64": Platform("win_amd64", "x86_64-pc-windows-msvc", ("win_amd64",)),
    "aarch64": Platform(
        "manylinux_2_28_aarch64",
        f"aarch64-manylinux_2_{_DEBIAN_12_GLIBC}",
        (*(f"manylinux_2_{n}_aarch64" for n in range(_DEBIAN_12_GLIBC, 16, -1)), "manylinux2014_aarch64"),
    ),
}


def build_wheel(tools: Tools, platform: Platform, folder: Path) -> Path:
    for earlier in folder.glob("rhophi-*.whl"):
        earlier.unlink()
    request = {"RHOPHI_WHEEL_PLATFORM": platform.tag}
    tools.run("hatchling", "build", "--target", "wheel", "--directory", folder, env=request)
    return next(folder.glob(f"rhophi-*-{platform.tag}.whl"))


def uv_options(platform: Platform, python_version: str) -> list[str]:
    return ["--python-platform", platform.uv_name, "--python-version", python_version, "--only-binary=:all:"]


def collect_libraries(
    tools: Tools, platform: Platform, python_version: str, extras: Sequence[str], folder: Path
) -> None:
    """uv chooses them, since pip would leave out those that only the other system needs, such as tzdata."""
    wanted = [f"--extra={name}" for name in extras]
    pins = tools.run(
        "uv",
        "pip",
        "compile",
        "pyproject.toml",
        *wanted,
        *uv_options(platform, python_version),
        "--no-header",
        "--no-annotate",
    )
    tags = [f"--platform={tag}" for tag in platform.accepted_tags]
    options = ["--no-deps", "--only-binary=:all:", "--python-version", python_version, *tags]
    tools.run("pip", "download", *options, "--dest", folder, *pins.split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=PLATFORMS, help="only this one")
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    parser.add_argument(
        "--offline-for",
        metavar="PYTHON",
        help="add the libraries needed to install offline in this version of Python, such as 3.13",
    )
    parser.add_argument("--extra", action="append", default=[], help="add this extra's libraries too")
    add_cache_option(parser)
    options = parser.parse_args()
    if options.extra and not options.offline_for:
        parser.error("--extra needs --offline-for")
    tools = Tools(options.cache)
    for name in [options.platform] if options.platform else PLATFORMS:
        folder = options.out.resolve() / name
        print(build_wheel(tools, PLATFORMS[name], folder))
        if options.offline_for:
            collect_libraries(tools, PLATFORMS[name], options.offline_for, options.extra, folder)


if __name__ == "__main__":
    main()
