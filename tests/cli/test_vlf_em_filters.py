import numpy as np
import pytest

from rhophi.core.errors import RhophiError
from tests.support.command import Daemon
from tests.support.ground import rows, run
from tests.support.outside import shared_data
from tests.support.sections import block_tippers, column, model_file, one_body, table_file


def test_fraser_is_the_hand_calculation_whichever_way_the_line_was_walked(tmp_path):
    in_phase = np.array([2, 10, 30, -25, -12, -3])
    path = table_file(tmp_path / "a.csv", distance=np.arange(50, -1, -10), in_phase=in_phase[::-1])
    found = rows("vlf-em", path)
    assert list(column(found, "distance_m")) == [15, 25, 35]
    assert list(column(found, "fraser_in_phase_percent")) == [7, 77, 20]
    assert found[0]["fraser_quadrature_percent"] is None
    assert rows("vlf-em", path, "--flip")[1]["fraser_in_phase_percent"] == -77


def test_karous_hjelt_gives_back_the_currents_of_a_sheet_one_spacing_down(tmp_path):
    distances_m = 10 * np.arange(41.0)
    currents = {190: 4.0, 200: 10.0, 210: 4.0}
    in_phase = sum(
        -size * 10 * (distances_m - at) / ((distances_m - at) ** 2 + 100) for at, size in currents.items()
    )
    path = table_file(tmp_path / "a.csv", distance=distances_m, in_phase=in_phase)
    top = [row for row in rows("vlf-em", path, "--filter", "karous-hjelt") if row["depth_m"] == 10]
    # The seven-point form is the mean of two neighbouring six-point ones, so it smooths.
    smoothed = np.convolve([currents.get(at, 0) for at in distances_m], [0.25, 0.5, 0.25], "same")[3:-3]
    assert column(top, "current_in_phase_percent") == pytest.approx(smoothed, abs=0.2 * smoothed.max())
    assert top[column(top, "current_in_phase_percent").argmax()]["distance_m"] == 200


@pytest.mark.parametrize("heading_deg", [120, 300, 170])
def test_a_whole_tipper_needs_no_convention_of_sign(tmp_path, heading_deg):
    along_m = np.arange(-205, 206, 10.0)
    east_m, north_m = along_m * np.sin(np.radians(heading_deg)), along_m * np.cos(np.radians(heading_deg))
    found = rows(
        "vlf-em", table_file(tmp_path / "a.csv", x=east_m, y=north_m, **block_tippers(east_m, north_m))
    )
    assert found[column(found, "fraser_in_phase_percent").argmax()]["distance_m"] == pytest.approx(205)


def test_a_gap_is_not_filled_with_invented_values(tmp_path):
    distances_m = np.array([0, 10, 30, 40, 50, 100, 110, 120, 130])
    found = rows("vlf-em", table_file(tmp_path / "a.csv", distance=distances_m, in_phase=-distances_m))
    assert [row["fraser_in_phase_percent"] for row in found] == [40] * 3 + [None] * 7 + [40]
    assert found[3]["flags"] == "gap"


def test_the_example_workbook(tmp_path):
    path = shared_data("vlf/tables/vlf_em_example_data.xlsx")
    found = rows("vlf-em", path, "--columns", "in_phase=Tilt,quadrature=Ellips", "--out", tmp_path / "a.png")
    assert len(found) == 38  # 41 stations, one of them read twice
    assert found[0]["fraser_in_phase_percent"] == pytest.approx((-14 + 3) - (-20 - 16))
    assert (tmp_path / "a.png").stat().st_size > 20000


def test_a_simulated_walk_over_a_conductor_is_found_again(tmp_path):
    with Daemon(tmp_path, "demo", "--scene", "dyke", "--speed", "max", "--out", "survey") as daemon:
        for distance_m in range(0, 401, 20):
            daemon.settled(f"L1-{distance_m:03d}")
            if distance_m < 400:
                daemon.request(command="next")
        daemon.finish()
    line = (tmp_path / "survey", "--station-unit", 1, "--line-azimuth", 90)
    fraser = rows("vlf-em", *line, "--frequency", 16400)
    assert fraser[column(fraser, "fraser_in_phase_percent").argmax()]["distance_m"] in (190, 210)
    with pytest.raises(RhophiError, match="nearly across the line"):
        run("vlf-em", *line, "--frequency", 24000)
    chart = table_file(tmp_path / "chart.csv", distance=np.arange(6), in_phase=np.arange(6))
    for azimuth_deg in (90, 270):
        options = (*line[1:-1], azimuth_deg, "--frequency", 16400)
        beside = [row for row in rows("vlf-em", line[0], chart, *options) if row["line"] != "chart"]
        alone = rows("vlf-em", line[0], *options)
        assert list(column(beside, "fraser_in_phase_percent")) == list(
            column(alone, "fraser_in_phase_percent")
        )

    model = one_body(1000, 20, [190, 210], [15, 60])
    model["layers"].insert(0, {"rho_ohm_m": 100, "thickness_m": 3})
    truth = rows(
        "model", "section", model_file(tmp_path, model), "--frequency", 16400, "--stations", "0:400:20"
    )
    read = [row for row in rows("export", line[0]) if row["element"] == "zs" and row["frequency_hz"] == 16400]
    assert column(read, "rho_a") == pytest.approx(column(truth, "rho_a_xy"), rel=0.03)
    mapped = rows("tipper-map", *line, "--frequency", 16400, "--anchor", "L1-000")
    assert column(mapped, "rho_a") == pytest.approx(column(truth, "rho_a_xy"), rel=0.1)
