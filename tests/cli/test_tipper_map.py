from functools import cache
from math import inf

import numpy as np
import pytest
import tifffile

from rhophi.core.cross_section import CrossSection
from rhophi.core.errors import RhophiError
from rhophi.core.units import MU0
from rhophi.earth.section.fields import SectionResponse
from rhophi.earth.tipper.regional import regional_profiles
from rhophi.earth.tipper.transform import Anchor, separate_fields, to_impedances
from tests.support.command import mistake
from tests.support.ground import rows, run
from tests.support.sections import (
    across_strike_m,
    block_errors,
    block_response,
    block_tippers,
    column,
    model_file,
    one_body,
    table_file,
)

LINE_M = np.arange(-1000, 1001, 10.0)
ASSUMED = ("--frequency", 16000, "--rho", 1000)


def line_file(folder, tipper=None, distances_m=LINE_M):
    tipper = block_response().at(distances_m).tipper if tipper is None else tipper
    return table_file(folder / "line.csv", distance=distances_m, ty=tipper)


def line_errors(found):
    return block_errors(*(column(found, name) for name in ("rho_a", "phase_deg", "distance_m")))


@pytest.mark.parametrize("anchor", [[], ["--at", -1000], ["--rho", 197.5, "--phase", 39.9, "--at", 0]])
def test_the_block_from_a_profile(tmp_path, anchor):
    share, angle_deg = line_errors(rows("tipper-map", line_file(tmp_path), *ASSUMED, *anchor))
    assert share < 0.02
    assert angle_deg < 0.3


def test_the_block_from_a_full_grid():
    east_m, north_m = np.meshgrid(*[10 * np.arange(-256.0, 256)] * 2)
    fields = separate_fields(np.array(list(block_tippers(east_m, north_m).values())), (10, 10), 511)
    near, omega_mu = np.hypot(east_m, north_m) <= 300, 2 * np.pi * 16000 * MU0
    for cell in (None, (0, 0), (511, 0)):
        te_ohm = to_impedances(fields, 16000, Anchor(np.sqrt(1000j * omega_mu), cell)).te_ohm[near]
        found = np.abs(te_ohm) ** 2 / omega_mu, np.angle(te_ohm, deg=True)
        assert block_errors(*found, across_strike_m(east_m, north_m)[near])[0] < 0.03


def test_the_geotiff_puts_each_cell_in_its_place(tmp_path):
    east_m, north_m = np.meshgrid(20 * np.arange(-30.0, 20), 25 * np.arange(-10.0, 30))
    tippers = block_tippers(east_m, north_m)
    tippers["tx"][0, 0] = np.nan
    path = table_file(tmp_path / "map.csv", x=east_m + 500000, y=north_m + 7e6, **tippers)
    steps = rows("tipper-map", path, *ASSUMED, "--out", tmp_path / "map.tif", "--epsg", 32635)
    assert steps[-1]["hz_change"] < 1e-5 < steps[-2]["hz_change"]
    with tifffile.TiffFile(tmp_path / "map.tif") as file:
        rho_a, keys = file.asarray()[0, ::-1], file.geotiff_metadata
    assert (keys["ProjectedCSTypeGeoKey"], keys["ModelPixelScale"]) == (32635, [20, 25, 0])
    assert keys["ModelTiepoint"][3:5] == [500000 - 610, 7e6 + 737.5]
    assert np.argwhere(np.isnan(rho_a)).tolist() == [[0, 0]]
    lowest_m = across_strike_m(east_m, north_m)[np.arange(40), np.nanargmin(rho_a, axis=1)]
    assert np.abs(lowest_m[:35]).max() < 12


def dipole_fields(east_m, north_m):
    """H and E of a dipole induced 120 m down at (100, -60), from derivatives of one harmonic function."""

    def derivative(axes, at=(0, 0, 0)):
        if not axes:
            height_m = 120 - at[2]
            radius_m = np.sqrt((north_m + 60 + at[0]) ** 2 + (east_m - 100 + at[1]) ** 2 + height_m**2)
            return 4e5 * (1 + 0.4j) * np.log(radius_m + height_m)
        step = np.eye(3)[axes[0]] / 2
        return derivative(axes[1:], at + step) - derivative(axes[1:], at - step)

    h = np.array(
        [[(axis == source) + derivative([axis, 2, source]) for source in (0, 1)] for axis in range(3)]
    )
    e = np.array([[-derivative([1, source]), derivative([0, source])] for source in (0, 1)]).swapaxes(0, 1)
    impedivity = 2j * np.pi * 16000 * MU0
    e = impedivity * e + np.sqrt(impedivity * 1000) * np.array([[0, 1], [-1, 0]])[..., None]
    inverse_h = np.linalg.inv(np.moveaxis(h[:2], -1, 0))
    return np.moveaxis(e, -1, 0) @ inverse_h, (h[2].T[:, None] @ inverse_h)[:, 0]


@pytest.mark.parametrize("in_degrees", [False, True])
def test_the_tensor_of_a_compact_body_from_wandering_lines(tmp_path, in_degrees):
    rng = np.random.default_rng(3)
    east_m, north_m = (
        each.ravel() for each in np.meshgrid(np.arange(-700, 901, 25.0), np.arange(-800, 601, 15.0))
    )
    east_m, north_m = east_m + rng.normal(0, 3, east_m.shape), north_m + rng.normal(0, 3, east_m.shape)
    tx, ty = dipole_fields(east_m, north_m)[1].T
    per_degree_m = np.array([55800.0, 111412.0])  # WGS 84 at 60 degrees
    places = {"x": east_m, "y": north_m}
    if in_degrees:
        places = {"longitude": 25 + east_m / per_degree_m[0], "latitude": 60 + north_m / per_degree_m[1]}
    path = table_file(tmp_path / "lines.csv", **places, tx=tx, ty=ty)
    outputs = ("--out", tmp_path / ("map.tif" if in_degrees else "map.png"), "--table", "cells")
    found = [row for row in rows("tipper-map", path, *ASSUMED, *outputs) if not row["flags"]]
    if in_degrees:
        at_m = per_degree_m[:, None] * [
            column(found, "longitude_deg") - 25,
            column(found, "latitude_deg") - 60,
        ]
    else:
        at_m = column(found, "easting_m"), column(found, "northing_m")
    true_ohm = dipole_fields(*at_m)[0].reshape(-1, 4)
    tensor_ohm = np.array(
        [
            column(found, f"{name}_re") + 1j * column(found, f"{name}_im")
            for name in ("zxx", "zxy", "zyx", "zyy")
        ]
    ).T
    anomaly_ohm = np.abs(true_ohm - true_ohm[0]).max()
    assert np.abs(tensor_ohm - true_ohm).max() < 0.04 * anomaly_ohm
    determinant = np.abs(np.linalg.det(true_ohm.reshape(-1, 2, 2))) / (2 * np.pi * 16000 * MU0)
    assert column(found, "rho_a_det") == pytest.approx(determinant, rel=0.03)


def test_a_contact_is_followed_from_a_ground_reading_and_remarked_on(tmp_path, caplog):
    model = model_file(tmp_path, one_body(1000, 200, [0, inf], [0, inf]))
    arguments = ("model", "section", model, "--frequency", 16000, "--stations", "-1000:1000:5")
    (tmp_path / "line.csv").write_text(run(*arguments, "--format", "csv"))
    found = rows("tipper-map", tmp_path / "line.csv", "--anchor", -1000)
    assert column(found, "rho_a") == pytest.approx(column(rows(*arguments), "rho_a_xy"), rel=0.02)
    assert "does not average to zero" in caplog.text


MAP_EAST_M, MAP_NORTH_M = np.meshgrid(*[20 * np.arange(-40.0, 41)] * 2)


@cache
def contact_response(rho_ohm_m):
    return SectionResponse(CrossSection(**one_body(1000, rho_ohm_m, [0, inf], [0, inf])), 16000)


def contact_map(folder, rho_ohm_m, strike_deg, offset_m):
    """The file, the true rho_a of each cell, and the place furthest on the side of 1000 ohm m."""
    across_m = across_strike_m(MAP_EAST_M, MAP_NORTH_M, strike_deg).ravel() - offset_m
    truth, turn_rad = contact_response(rho_ohm_m).at(across_m), np.radians(strike_deg)
    places = {"x": MAP_EAST_M.ravel(), "y": MAP_NORTH_M.ravel()}
    tippers = {"tx": -np.sin(turn_rad) * truth.tipper, "ty": np.cos(turn_rad) * truth.tipper}
    place = ",".join(str(each[across_m.argmin()]) for each in places.values())
    true_rho_a = np.abs(truth.te_ohm) ** 2 / (2 * np.pi * 16000 * MU0)
    return table_file(folder / "map.csv", **places, **tippers), true_rho_a, place


@pytest.mark.parametrize(
    ("rho_ohm_m", "strike_deg", "offset_m"), [(200, 0, 0), (200, 33, 100), (200, 135, -250), (5000, 100, 400)]
)
def test_a_contact_right_across_a_map(tmp_path, rho_ohm_m, strike_deg, offset_m):
    path, true_rho_a, place = contact_map(tmp_path, rho_ohm_m, strike_deg, offset_m)
    found = rows("tipper-map", path, *ASSUMED, "--at", place)
    assert not any(row["flags"] for row in found)
    assert column(found, "rho_a") == pytest.approx(true_rho_a, rel=0.05)
    assert np.median(np.abs(column(found, "rho_a") / true_rho_a - 1)) < 0.025


def test_an_anchor_without_a_place_cannot_hold_for_both_sides_of_a_contact(tmp_path, caplog):
    found = rows("tipper-map", contact_map(tmp_path, 200, 33, 100)[0], *ASSUMED)
    assert {row["flags"] for row in found} == {"unanchored"}
    assert "say where it holds with --at" in caplog.text


@pytest.mark.parametrize(("east_m", "most_flagged"), [(0, 0), (300, 0), (700, 0.15)])
def test_only_a_body_at_the_edge_gives_doubtful_cells(tmp_path, east_m, most_flagged):
    true_ohm, tipper = dipole_fields(MAP_EAST_M.ravel() - east_m, MAP_NORTH_M.ravel())
    places = {"x": MAP_EAST_M.ravel(), "y": MAP_NORTH_M.ravel()}
    path = table_file(tmp_path / "map.csv", **places, tx=tipper[:, 0], ty=tipper[:, 1])
    outputs = ("--out", tmp_path / "map.tif", *(["--out", tmp_path / "map.png"] if most_flagged else []))
    found = rows("tipper-map", path, *ASSUMED, *outputs, "--table", "cells")
    is_flagged = np.array([row["flags"] == "edge_effect" for row in found])
    assert is_flagged.any() == bool(most_flagged)
    assert is_flagged.mean() <= most_flagged
    true_rho_a = np.abs(np.linalg.det(true_ohm)) ** 2 / (2 * np.pi * 16000 * MU0) ** 2 / 1000
    assert column(found, "rho_a")[~is_flagged] == pytest.approx(true_rho_a[~is_flagged], rel=0.05)
    doubt_percent, flagged = tifffile.imread(tmp_path / "map.tif")[-2:, ::-1].reshape(2, -1)
    assert (flagged == is_flagged).all()
    assert doubt_percent == pytest.approx(column(found, "rho_a_doubt_percent"), abs=0.01)


def test_a_round_body_that_fills_the_map_is_not_taken_for_a_strike():
    for width_m in (150, 400):
        tipper = (
            np.array([MAP_NORTH_M, MAP_EAST_M])
            / (1 + (np.hypot(MAP_NORTH_M, MAP_EAST_M) / width_m) ** 2) ** 2
        )
        assert regional_profiles(tipper * (1 + 0.4j) / 5000, (20, 20)) == []


def test_a_line_that_ends_within_an_anomaly_is_flagged(tmp_path):
    found = rows("tipper-map", line_file(tmp_path, distances_m=LINE_M[LINE_M <= 30]), *ASSUMED, "--at", -1000)
    assert found[-1]["flags"] == "edge_effect"
    assert line_errors([row for row in found if not row["flags"]])[0] < 0.05


def test_an_offset_is_reported_and_levelled(tmp_path, caplog):
    path = line_file(tmp_path, block_response().at(LINE_M).tipper + 0.02)
    assert line_errors(rows("tipper-map", path, *ASSUMED, "--level"))[0] < 0.02
    assert "add --level" not in caplog.text
    rows("tipper-map", path, *ASSUMED)
    assert "add --level" in caplog.text


def test_a_gap_stays_empty_and_a_wrong_anchor_is_flagged(tmp_path):
    path = line_file(tmp_path, distances_m=LINE_M[(LINE_M <= 500) | (LINE_M >= 600)])
    gap = [row for row in rows("tipper-map", path, *ASSUMED) if row["flags"]]
    assert [(row["distance_m"], row["rho_a"]) for row in gap] == [(at, None) for at in range(510, 600, 10)]
    assert rows("tipper-map", path, *ASSUMED, "--rho", 100)[100]["flags"] == "implausible"


def test_data_that_diverge_give_a_message_and_no_picture(tmp_path):
    path = line_file(tmp_path, 100 * block_response().at(LINE_M).tipper)
    options = ("--line-azimuth", 90, "--out", tmp_path / "map.png")
    assert "diverges" in mistake("tipper-map", path, *ASSUMED, *options)
    assert not (tmp_path / "map.png").exists()


def test_a_power_line_can_be_left_out(tmp_path):
    path = line_file(tmp_path, block_response().at(LINE_M).tipper + 6 * np.isin(LINE_M, [700, 710]))
    with pytest.raises(RhophiError, match="--max-tipper"):
        run("tipper-map", path, *ASSUMED)
    found = rows("tipper-map", path, *ASSUMED, "--max-tipper", 1)
    assert line_errors([row for row in found if not row["flags"]])[0] < 0.02


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--frequency", 16000], "needs one anchor"),
        (["--rho", 1000], "does not state its frequency"),
        ([*ASSUMED, "--at", 5000], "within -1000 to 1000"),
        ([*ASSUMED, "--at", "5,5"], "one distance"),
        ([*ASSUMED, "--out", "line.tif"], "one line makes no grid"),
        ([*ASSUMED, "--cell", 1e-4], "too many steps"),
        (["--frequency", 16000, "--anchor", "0"], "no trusted resistivity"),
    ],
)
def test_mistakes(tmp_path, options, message):
    with pytest.raises(RhophiError, match=message):
        run("tipper-map", line_file(tmp_path), *options)


@pytest.mark.parametrize("place", ["0", "0,40"])
def test_a_line_along_x_keeps_its_coordinates_for_the_anchor(tmp_path, place):
    tipper = block_response().at(LINE_M).tipper
    path = table_file(tmp_path / "line.csv", x=LINE_M, y=np.full(len(LINE_M), 40.0), ty=tipper)
    found = rows("tipper-map", path, "--frequency", 16000, "--rho", 197.5, "--phase", 39.9, "--at", place)
    assert line_errors(found)[0] < 0.02


@pytest.mark.parametrize(("hole_m", "flags"), [((-10, 70), {"gap"}), ((700, 780), {""})])
def test_a_hole_spoils_a_line_only_within_an_anomaly(tmp_path, hole_m, flags):
    kept_m = LINE_M[(hole_m[0] >= LINE_M) | (hole_m[1] <= LINE_M)]
    found = rows("tipper-map", line_file(tmp_path, distances_m=kept_m), *ASSUMED)
    assert {row["flags"] or "" for row in found} == flags | {"not_measured"}
