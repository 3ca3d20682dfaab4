from rhophi.cli.terminal.live_view import LatestMessages
from rhophi.core.flags import Flag
from rhophi.core.reading import Measurement, to_reading
from rhophi.formats.text_tables import reading_line, readings_table
from rhophi.simulator.scene import load_scene
from rhophi.simulator.walk import WalkingSource


def test_the_last_station_s_numbers_never_stand_under_the_next_one_s_name():
    board, report = LatestMessages(), {"visit": 1, "estimator": "carriers", "readings": [{"station": "A"}]}
    board.take("impedance", report)
    assert board.table("impedance") == [{"station": "A"}]
    board.take("status", {"visit": 2})
    board.take("impedance", report)
    assert board.table("impedance") == []


def test_a_narrow_screen_loses_no_digit_and_no_flag():
    flags = frozenset({Flag.CLIPPED, Flag.OUTSIDE_CALIBRATION})
    measurement = Measurement(
        17800, "a very long call sign", "multiplier", "zxy", 16.165 + 12.639j, 0.01, 1, flags
    )
    text = readings_table([to_reading(measurement, "", "")._asdict()], width=60).plain
    assert max(map(len, text.splitlines())) <= 60
    assert text.split()[-11:] == [
        "17800",
        "multiplier",
        "zxy",
        "2995.9",
        "±",
        "2.9",
        "38.021",
        "±",
        "0.028",
        "clipped",
        "outside_calibration",
    ]


def test_a_reading_off_the_scene_s_frequencies_is_shown_without_a_true_value():
    truth = WalkingSource(load_scene("vlf")).true_value
    row = to_reading(Measurement(17435, "17.435 kHz", "pll", "zs", 2 + 2j, 0.01), "", "1")._asdict()
    assert reading_line(row, truth).count("(true -)") == 2
    assert readings_table([row], 100, truth).plain.split()[-5:] == ["-", "45.00", "±", "0.20", "-"]
