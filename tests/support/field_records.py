"""The published long-period records, as site files and columns."""

import numpy as np

from tests.support.outside import shared_data

NAMES = ("hx", "hy", "hz", "ex", "ey")


def write_site(folder, rate_hz, keys):
    sections = [f"[channels.{name}]\ninput = {n}\n{extra}" for n, (name, extra) in enumerate(keys.items(), 1)]
    (folder / "site.toml").write_text(
        "\n".join([f"[source]\nsample_rate_hz = {rate_hz}", *sections, "[natural]"])
    )
    return folder / "site.toml"


def doliani(folder):
    """The site file, and samples x channels."""
    table = np.loadtxt(shared_data("mt/doliani/response.csv"), delimiter=",", skiprows=1)
    for name, response in zip(NAMES, np.ascontiguousarray(table[:, 1:]).view(complex).T, strict=True):
        columns = np.column_stack([table[:, 0], np.abs(response), np.angle(response, deg=True)])
        header = "frequency_hz,amplitude,phase_deg"
        np.savetxt(folder / f"{name}.csv", columns, delimiter=",", header=header, comments="")
    site = write_site(folder, 2, {name: f'response = "{name}.csv"' for name in NAMES})
    return site, np.loadtxt(shared_data("mt/doliani/counts.csv.xz"), delimiter=",", skiprows=1)


def stuart_shelf(folder, names=("ST62", "ST61")):
    """The first site, with the second as its remote."""
    local, remote = (
        np.loadtxt(shared_data(f"mt/stuart_shelf/{name}_1hz.csv.xz"), delimiter=",", skiprows=1)
        for name in names
    )
    return write_site(folder, 1, dict.fromkeys((*NAMES, "rx", "ry"), "")), np.hstack([local, remote[:, :2]])
