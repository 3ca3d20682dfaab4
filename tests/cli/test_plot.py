import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import imread

import rhophi
from rhophi.core.errors import RhophiError
from rhophi.core.observation import Observation
from rhophi.interpret.source import ReadingSource
from rhophi.plots import drawing_of
from rhophi.plots.common.readings import worth_drawing
from tests.support.outside import shared_data
from tests.support.surveys import command, record_survey

FLAGS = ["", "clipped", "rejected", "gap"]


def reading(number, frequency_hz=1000.0, **more):
    place = {"easting_m": 10.0 * number, "northing_m": 0.0, "flags": FLAGS[number]}
    return Observation(
        f"S{number}", "", frequency_hz, "zyx", 100.0 * (number + 1), 5.0, -140.0, 1.0, **place | more
    )


def source(observations):
    return ReadingSource(rows=[each._asdict() for each in observations])


def drawn(kind, observations):
    figure = Figure()
    drawing_of(kind)(figure, source(observations))
    return figure


def rings(axes):
    return [xy.tolist() for line in axes.lines if line.get_mfc() == "none" for xy in line.get_xydata()]


def points(axes, hollow):
    marked = [line for line in axes.lines if line.get_marker() != "None" and line.get_mfc() != "none"]
    return [
        xy.tolist() for line in marked if (line.get_mfc() == "white") == hollow for xy in line.get_xydata()
    ]


def test_a_profile_tells_flagged_from_sound_and_leaves_rejected_out():
    figure = drawn("profile", [reading(n) for n in range(4)])
    rho, phase = figure.axes
    assert rings(rho) == [[30, 400]]
    assert [text.get_text() for text in figure.legends[0].texts][1:] == ["cautioned", "flagged"]
    assert (points(rho, False), points(rho, True)) == ([[0, 100], [30, 400]], [[10, 200]])
    assert points(phase, False) == [[0, 40], [30, 40]]
    bars = [
        bar.tolist()
        for each in rho.collections
        if isinstance(each, LineCollection)
        for bar in each.get_segments()
    ]
    assert sorted(bars) == [[[0, 95], [0, 105]], [[10, 195], [10, 205]], [[30, 395], [30, 405]]]


def test_a_sounding_keeps_rival_methods_apart():
    figure = drawn("sounding", [reading(0, hz, method=name) for hz in (1, 10) for name in ("mem", "fourier")])
    assert [text.get_text() for text in figure.legends[0].texts] == ["zyx mem", "zyx fourier"]


def test_a_transmitter_stands_for_its_tensor_but_not_for_natural_bands():
    scalars = [reading(0, hz)._replace(element="zs") for hz in (19e3, 24e3)]
    assert worth_drawing(source([*scalars, reading(0, 21e3), reading(0, 100)])) == [*scalars, reading(0, 100)]


@pytest.mark.parametrize(("kind", "frequencies_hz"), [("map", [10]), ("pseudosection", [10, 100])])
def test_flagged_values_get_a_cross_and_no_colour(kind, frequencies_hz):
    repeat = reading(0, 10, flags="unstable", time="later")._replace(rho_a=7.0)
    axes = drawn(kind, [*(reading(n, hz) for hz in frequencies_hz for n in range(4)), repeat]).axes[0]
    assert axes.collections[0].get_array().tolist() == [100, None, 400] * len(frequencies_hz)
    crosses, _ = axes.lines
    assert [x for x, _ in rings(axes)] == [30] * len(frequencies_hz)
    assert crosses.get_xdata().tolist() == [10] * len(frequencies_hz)


def test_a_map_has_east_to_the_right_and_never_mixes_frequencies():
    stations = [
        Observation(str(n), "", 10, rho_a=1, latitude_deg=60, longitude_deg=n / 1000) for n in range(2)
    ]
    places = drawn("map", stations).axes[0].collections[0].get_offsets()
    np.testing.assert_allclose(places, [[0, 0], [55.8, 0]], atol=0.1)
    with pytest.raises(RhophiError, match=r"\(10, 20\); choose one with --frequency"):
        drawn("map", [reading(0, 10), reading(0, 20)])


def test_names_are_never_mathtext_and_files_are_kept(tmp_path):
    names = [rf"$\nonsense^$ <b> 測-{n}" for n in range(2)]
    survey = record_survey(
        tmp_path / "s", [{"name": name, "rho_a": 50, "position": (1, n)} for n, name in enumerate(names)]
    )
    command("plot", "map", survey, "--out", tmp_path / "a.png")
    first = (tmp_path / "a.png").read_bytes()
    assert first.startswith(b"\x89PNG")
    with pytest.raises(RhophiError, match="--force"):
        command("plot", "profile", survey, "--out", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes() == first
    command("plot", "profile", survey, "--out", tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(RhophiError, match="several frequencies"):
        command("plot", "pseudosection", survey, "--out", tmp_path / "b.png")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.pdf", "a.png", "s"]


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("map", "vlf/tables/v3714121.xyz"),
        ("profile", "vlf/tables/vlf_em_example_data.xlsx"),
        ("pseudosection", "vlf/tables/K1.AVG"),
        ("sounding", "mt/transfer_functions/15125A_imp.edi"),
    ],
)
def test_real_files_are_drawn(kind, name, tmp_path):
    command("plot", kind, shared_data(name), "--out", tmp_path / "plot.png")
    colours = imread(tmp_path / "plot.png")[..., :3]
    assert (np.ptp(colours, axis=-1) > 0.2).mean() > 0.003  # axes and text alone are grey


def line_with(flags):
    sound = [
        reading(0, easting_m=10.0 * n)._replace(station=f"S{n}", rho_a=200.0 + n, phase_deg=-145.0)
        for n in range(6)
    ]
    return [
        each._asdict()
        for each in (*sound, sound[0]._replace(rho_a=9e5, easting_m=90.0, station="X", flags=flags))
    ]


@pytest.mark.parametrize(
    ("kind", "keywords"),
    [("profile", {}), ("section", {"rho1": 50}), ("interface", {"rho1": 50}), ("curves", {"rho1": 50})],
)
def test_no_plot_draws_a_rejected_visit_or_is_scaled_by_a_flagged_outlier(kind, keywords):
    for flags, count in (("rejected", 0), ("clipped", 1)):
        rho = rhophi.plot(kind, line_with(flags), **keywords).axes[0]
        assert sum(9e5 in each for each in points(rho, hollow=True)) == count
        assert max(*rho.get_xlim(), *rho.get_ylim()) < 1000
        if kind != "curves":
            assert [line.get_xdata().tolist() for line in rho.lines if line.get_marker() == "^"] == [
                [90]
            ] * count


def test_flagged_values_set_the_axes_where_there_are_no_others():
    rho = rhophi.plot("profile", line_with("clipped")[-1:]).axes[0]
    assert 1e4 < rho.get_ylim()[0] < 9e5 < rho.get_ylim()[1] < 1e7
