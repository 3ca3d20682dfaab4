"""V/I from a few cycles, without a lock."""

import numpy as np
import pytest
import tomli_w

from tests.support.bipole import hum
from tests.support.four_electrodes import LAYOUT, measure, misfit_of, samples_of, site_of, value_of
from tests.support.ground import rows as command_rows
from tests.support.outside import shared_data


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def test_a_laboratory_instrument_is_matched_at_all_of_its_frequencies(tmp_path):
    inputs = np.fromfile(shared_data("sip/sip_data.bin"), ">f4").reshape(22, 3000, 8).astype(float)
    settings = np.loadtxt(shared_data("sip/sip_data.mff"))
    answers = np.loadtxt(shared_data("sip/sip_dataA.csv"), delimiter=";", skiprows=1, max_rows=22)
    for volts, setting, answer in zip(inputs, settings.tolist(), answers, strict=True):
        frequency_hz, rate_hz = setting[2], setting[3] / setting[4]
        site = {
            "source": {"sample_rate_hz": rate_hz},
            "channels": {"vmn": {"input": 1, "scale": 1000}, "iab": {"input": 2, "scale": 0.001}},
            "carriers": [{"frequency_hz": frequency_hz, "modulation": "cw"}],
            "wires": LAYOUT,
        }
        (tmp_path / "site.toml").write_text(tomli_w.dumps(site))
        columns = np.column_stack([volts[:, 1] - volts[:, 2], volts[:, 3]])
        np.savetxt(tmp_path / "record.csv", columns, delimiter=",")
        (row,) = command_rows("process", tmp_path / "site.toml", tmp_path / "record.csv")
        assert not row["flags"]
        assert row["phase_std_mrad"] < 3
        if frequency_hz <= 70:
            misfit = np.log(value_of(row) / complex(*answer[5:7]))
            assert abs(misfit.real) < 1e-3
            assert abs(misfit.imag) < 5e-4


def red_noise(count, slope, rng):
    spectrum = np.fft.rfft(rng.standard_normal(8 * count))
    return np.fft.irfft(spectrum * (np.arange(1, len(spectrum) + 1) / 24) ** (-slope / 2))[:count]


DISTURBANCES = {
    "none": lambda count, rng: 0,
    "drift": lambda count, rng: 100 + np.linspace(0, 20, count) + 5 * np.exp(-np.arange(count) / count),
    "hum": lambda count, rng: hum(rng.uniform(49.9, 50.1), [5], count, 400, rng)[0],
    "flicker": lambda count, rng: 0.05 * red_noise(count, 1, rng),
    "random walk": lambda count, rng: 0.1 * red_noise(count, 2, rng),
}


@pytest.mark.parametrize("disturbance", DISTURBANCES)
@pytest.mark.parametrize(("frequency_hz", "cycles", "modulation"), [(1, 3, "square"), (70, 40, "cw")])
def test_error_bars_cover_the_scatter(rng, frequency_hz, cycles, modulation, disturbance):
    sigmas, highest = [], 41 if modulation == "square" else 1
    for _ in range(40):
        samples = samples_of(
            frequency_hz, cycles / frequency_hz, 400, rng, ppm=rng.uniform(-250, 250), highest=highest
        )
        samples[0] += DISTURBANCES[disturbance](samples.shape[1], rng)
        rows = measure(site_of([frequency_hz], modulation), samples, 400)
        assert not any(row["flags"] for row in rows)
        sigmas += [1000 * misfit_of(row) / row["phase_std_mrad"] for row in rows]
    assert 0.6 < np.sqrt(np.mean(np.abs(sigmas) ** 2) / 2) < 1.3


@pytest.mark.parametrize("rate_hz", [34, 37.3, 51.5, 73.8, 150, 700])
def test_three_cycles_are_enough_at_any_rate(rng, rate_hz):
    row = measure(site_of([1]), samples_of(1, 3, rate_hz, rng, highest=41), rate_hz)[0]
    assert row["flags"] == ""
    assert abs(misfit_of(row)) < 1e-3


def test_a_schedule_of_three_cycles_a_step_however_it_is_cut(rng):
    sent_hz = [0.5, 1, 2, 4, 8, 12, 3]
    samples = np.hstack([samples_of(each, 3 / each, 1000, rng, highest=41) for each in sent_hz])
    site = site_of([*sent_hz, 6, 24])
    whole = measure(site, samples, 1000)
    fundamentals = {row["frequency_hz"]: row for row in whole if "x" not in row["label"]}
    assert [fundamentals[each]["flags"] for each in (6, 24)] == ["no_signal settling"] * 2
    for each in sent_hz:
        assert fundamentals[each]["flags"] == ""
        assert abs(misfit_of(fundamentals[each])) < 1e-3
    cut = measure(site, samples, 1000, [(at, at + 333) for at in range(0, samples.shape[1], 333)])
    assert [row["rho_re"] or 0 for row in cut] == pytest.approx(
        [row["rho_re"] or 0 for row in whole], rel=1e-9
    )


@pytest.mark.parametrize(
    ("spoil", "settings", "flag"),
    [
        (lambda s: s * [[0], [1]], {}, "dead_channel"),
        (lambda s: s.clip([[-5], [-99]], [[5], [99]]), {"vmn": {"scale": 1, "clip_level": 5}}, "clipped"),
        (lambda s: s * [np.linspace(1, 1.2, s.shape[1]), np.ones(s.shape[1])], {}, "unstable"),
        (lambda s: s[:, ::2], {}, "no_signal"),
        (lambda s: s[:, :300], {}, "settling"),
    ],
)
def test_faults_are_flagged(rng, spoil, settings, flag):
    row = measure(site_of([1], "cw", **settings), spoil(samples_of(1, 5, 200, rng, highest=1)), 200)[0]
    assert flag in row["flags"].split()
