import io

import pytest
from rich.console import Console

from rhophi.cli.terminal.live_view import LatestMessages, screen
from rhophi.core.flags import Flag
from rhophi.core.formatting import with_error
from rhophi.core.reading import Measurement, to_reading
from rhophi.core.tables.verdict import VerdictRow
from rhophi.formats.map_tables import without_values
from rhophi.formats.rows import write_rows
from rhophi.formats.text_tables import reading_line, readings_table
from rhophi.simulator.scene import load_scene
from rhophi.simulator.walk import WalkingSource
from tests.support.page import report, status
from tests.support.tables import TILT_ROW, declaring_wave_tilt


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


def test_a_cautioned_value_is_marked_and_a_spoilt_one_looks_otherwise():
    rows = [
        to_reading(
            Measurement(24000, "NAA", "pll", "zxy", 2 + 2j, 0.01, flags=frozenset(flags)), "", ""
        )._asdict()
        for flags in ([Flag.DISPERSION], [Flag.CLIPPED, Flag.DISPERSION])
    ]
    table = readings_table(rows, 100)
    _, cautioned, spoilt, key = table.plain.splitlines()
    assert (cautioned.split()[-2:], spoilt.split()[-2:]) == (["?", "dispersion"], ["clipped", "dispersion"])
    assert key == "? in doubt, but handed over"
    assert [span.style for span in table.spans[1:3]] == ["yellow", "red"]


def test_the_screen_shows_the_verdict_with_each_problem_once_and_none_when_it_is_stale():
    board, console = LatestMessages(), Console(width=80, height=24)
    said = VerdictRow("doubtful", "Needs attention", "no fix.", "A is in.", wrong="no fix. no disk.")
    board.take("status", status("A", 1, verdict=said._asdict(), problems=["no fix", "no disk"]))
    lines = screen(board, "", None, console).plain.splitlines()
    assert lines[2:5] == ["Needs attention. no fix.", "no disk", "  A is in."]
    board.heard_s -= 10
    assert "A is in" not in screen(board, "", None, console).plain


def test_a_reading_off_the_scene_s_frequencies_is_shown_without_a_true_value():
    truth = WalkingSource(load_scene("vlf")).true_value
    row = to_reading(Measurement(17435, "17.435 kHz", "pll", "zs", 2 + 2j, 0.01), "", "1")._asdict()
    assert reading_line(row, truth).count("(true -)") == 2
    assert readings_table([row], 100, truth).plain.split()[-5:] == ["-", "45.00", "±", "0.20", "-"]


@pytest.mark.parametrize(
    ("value", "std", "text"),
    [
        (2995.91, 2.94, "2995.9 ± 2.9"),
        (2995.91, 3.1, "2996 ± 3"),
        (-0.0001, 0.05, "0.00 ± 0.05"),
        (12345.6, None, "12000 ± ?"),
        (0.25, 0.0, "0.25"),
        (None, 1.0, "-"),
    ],
)
def test_a_value_has_the_decimals_that_its_error_deserves(value, std, text):
    assert with_error(value, std) == text


def test_a_declaration_alone_gives_a_table_its_labels_its_live_view_and_its_withheld_values():
    out, board = io.StringIO(), LatestMessages()
    board.take("status", status("A", 1))
    board.take("wave_tilt", report("A", 1, rows=[TILT_ROW]))
    with declaring_wave_tilt() as table:
        write_rows(list(TILT_ROW), [TILT_ROW], "table", out)
        wide, narrow = (screen(board, "", None, Console(width=n, height=24)).plain for n in (80, 30))
        withheld = without_values(TILT_ROW, table)
    assert " ".join(out.getvalue().split()) == (
        "time station frequency Hz tilt ° flags 12:00 A 24000 1.235 ± 0.012 clipped"
    )
    assert " ".join(wide.split()).endswith("Wave tilt frequency Hz tilt ° flags 24000 1.235 ± 0.012 clipped")
    assert narrow.split()[-2:] == ["24000", "clipped"]
    assert withheld == TILT_ROW | {"tilt_deg": None, "tilt_std": None}


def test_the_screen_says_that_a_station_is_resumed_and_how_to_go_on():
    board = LatestMessages()
    board.take("status", status("A", 1, resumed="Station A was cut short, and is resumed."))
    lines = screen(board, "", None, Console(width=80, height=24)).plain.splitlines()
    assert lines[2:5] == [
        "Station A was cut short, and is resumed.",
        "  Next is `rhophi ctl next`, in another terminal.",
        "Good. Stop, then move.",
    ]
