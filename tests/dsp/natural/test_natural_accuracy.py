import numpy as np
import pytest

from tests.support.soundings import (
    OHM,
    TIPPER,
    add_bursts,
    against_truth,
    misfit,
    natural_fields,
    rms,
    sound,
    two_d_earth,
)

EARTH = two_d_earth()
ALL_FOUR = ("zxx", "zxy", "zyx", "zyy")


@pytest.mark.parametrize(("rate_hz", "slope"), [(0.1, 1.5), (10, 0.0), (150, 1.0), (4096, 0.5)])
def test_tensor_and_tipper_whatever_the_rate_and_source_spectrum(rate_hz, slope):
    earth = two_d_earth(rate_hz, (30, 800, 5), (30, 200, 50), strike_deg=-35)
    report = sound(natural_fields(earth, 1 << 16, rate_hz, slope=slope), rate_hz)
    readings = [each for each in report.readings if each.frequency_hz > rate_hz / 200]
    rho_percent, phase_deg = misfit(*against_truth(readings, earth))
    assert rho_percent < 1
    assert phase_deg < 0.3
    measured, true, stated = against_truth(readings, earth, elements=ALL_FOUR)
    assert np.all(np.abs(measured - true) < 6 * stated)
    for element, true in zip(("tx", "ty"), TIPPER, strict=True):
        assert max(abs(complex(r.re, r.im) - true) for r in readings if r.element == element) < 0.005
    assert not any(each.flags for each in readings)


@pytest.mark.parametrize(("length", "runs", "min_hz"), [(1 << 16, 6, 1 / 150), (4096, 25, 1 / 80)])
def test_remote_removes_the_bias_and_error_bars_are_honest(length, runs, min_hz):
    reports = [sound(natural_fields(EARTH, length, seed=n, h_noise=0.4, remote=True)) for n in range(runs)]
    measured, true, stated = np.hstack([against_truth(each.readings, EARTH, min_hz) for each in reports])
    assert abs(np.mean(np.abs(measured / true) ** 2) - 1) < 0.01
    assert 0.8 < rms(np.abs((measured - true) / stated)) / np.sqrt(2) < 1.3
    assert {each.method for each in reports[0].readings} == {"fourier-rr"}


def test_single_site_bias_is_flagged_and_its_limit_is_stated():
    report = sound(natural_fields(EARTH, 1 << 15, h_noise=0.4))
    measured, true, _ = against_truth(report.readings, EARTH, 0.02)
    shortfall = 1 - np.mean(np.abs(measured / true) ** 2)
    assert shortfall == pytest.approx(1 - 1 / 1.16**2, abs=0.02)
    assert all("low_coherence" in each.flags for each in report.readings if each.frequency_hz > 0.02)
    assert report.tables["bands"][0]["rho_bias_limit"] == pytest.approx(shortfall, abs=0.03)
    assert report.tables["bands"][0]["coherence_ex"] == pytest.approx(1 / 1.16, abs=0.02)


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("count", "length", "size"), [(150, 1, 100), (50, 6, 1e4), (50, 40, 100), (4, 900, 100)]
)
def test_bursts_on_e_and_h(count, length, size, together):
    fields = natural_fields(EARTH, 1 << 16, seed=length)
    for seed, names in enumerate([["ex", "ey", "hx", "hy"]] if together else [["ex", "ey"], ["hx", "hy"]]):
        add_bursts(fields, names, seed=seed, count=count, length=length, size=size)
    report = sound(fields)
    rho_percent, phase_deg = misfit(*against_truth(report.readings, EARTH, 1 / 500))
    assert rho_percent < 3
    assert phase_deg < 1
    assert report.tables["bands"][0]["repaired_events"] >= 0.8 * count


def test_a_bad_first_quarter_is_rejected_after_it_was_archived():
    fields = natural_fields(EARTH, 1 << 18)
    noise = natural_fields(EARTH, 1 << 18, seed=1)
    for name in ("hx", "hy"):
        fields[name][: 1 << 16] += 3 * noise[name][: 1 << 16] * np.hanning(1 << 17)[1 << 16 :] ** 0.1
    report = sound(fields)
    assert misfit(*against_truth(report.readings, EARTH, 1 / 100))[0] < 1
    assert report.tables["bands"][0]["rejected_share"] == pytest.approx(0.25, abs=0.04)


def test_natural_impulses_are_signal_and_not_repaired():
    fields, length = natural_fields(EARTH, 1 << 15, slope=0.5), 1 << 15
    impulses = np.zeros((2, length))
    impulses[:, 500::800] = 30 * fields["hx"].std() * np.random.default_rng(0).standard_normal((2, 41))
    frequency_hz = np.maximum(np.fft.rfftfreq(length), 1e-9)
    h = np.fft.rfft(impulses) / (1 + (frequency_hz / 0.35) ** 8)
    spectra = [*np.einsum("ijf,jf->if", EARTH(frequency_hz) / OHM, h), *h, TIPPER @ h]
    report = sound(
        {name: fields[name] + np.fft.irfft(each) for name, each in zip(fields, spectra, strict=True)}
    )
    assert report.tables["bands"][0]["repaired_events"] <= 4
    assert misfit(*against_truth(report.readings, EARTH, 1 / 300))[0] < 1.5


def test_sensors_at_any_azimuth_give_the_geographic_tensor():
    fields, azimuths_deg = natural_fields(EARTH, 1 << 14), {"ex": 30, "ey": 100, "hx": 200, "hy": 290}
    turned = {
        name: np.cos(np.radians(deg)) * fields[name[0] + "x"]
        + np.sin(np.radians(deg)) * fields[name[0] + "y"]
        for name, deg in azimuths_deg.items()
    }
    report = sound(turned, channels={name: {"azimuth_deg": deg} for name, deg in azimuths_deg.items()})
    measured, true, stated = against_truth(report.readings, EARTH, 1 / 100, elements=ALL_FOUR)
    assert np.all(np.abs(measured - true) < 6 * stated)


@pytest.mark.parametrize(("names", "element"), [(("ex", "hy"), "zxy"), (("ey", "hx", "rx"), "zyx")])
def test_one_pair_gives_a_scalar(names, element):
    earth = two_d_earth(strike_deg=0)
    fields = natural_fields(earth, 1 << 14, remote=True)
    readings = sound({name: fields[name] for name in names}).readings
    assert {each.element for each in readings} == {element}
    assert misfit(*against_truth(readings, earth, 1 / 100))[0] < 1.5


def hum(fields, rate_hz, mains_hz, size):
    rng, time_s = np.random.default_rng(5), np.arange(len(fields["ex"])) / rate_hz
    for samples in fields.values():
        level = size * samples.std()
        for order in range(1, int(rate_hz / 2 / mains_hz), 2):
            samples += level / order * np.cos(2 * np.pi * (order * mains_hz * time_s + rng.random()))


@pytest.mark.parametrize(
    ("rate_hz", "mains_hz", "size", "detected_hz"),
    [(256, 60.02, 10, 60), (2400, 49.97, 5, 50), (2400, 60, 0.1, 60), (2400, 50, 0, None)],
)
def test_mains_is_detected_and_kept_out(rate_hz, mains_hz, size, detected_hz):
    earth = two_d_earth(rate_hz)
    fields = natural_fields(earth, 1 << 17, rate_hz, slope=0.5)
    hum(fields, rate_hz, mains_hz, size)
    add_bursts(fields, ["ex", "hy"], seed=1, count=10, length=1)
    report = sound(fields, rate_hz)
    measured, true, _ = against_truth(report.readings, earth, rate_hz / 300)
    assert np.abs(measured / true - 1).max() < 0.02
    assert {row["mains_hz"] for row in report.tables["bands"]} == {detected_hz}
