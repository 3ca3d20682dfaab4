"""Transmitters over layered, anisotropic and odd ground: the estimate, and what is said of rig and source."""

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from tests.support.four_channels import NAMES, along
from tests.support.signals import OHM, impedance, noise, transmitter, value_of

RATE_HZ = 54000
PLACE = {"latitude_deg": 45.0, "longitude_deg": 12.0}
DHO38, GBZ, HWU, ICV = 23400, 19580, 21750, 20270
SITES = {DHO38: (53.08, 7.62), GBZ: (54.91, -3.28), HWU: (46.71, 1.25), ICV: (40.92, 9.73)}
BEARINGS = {hz: Geodesic.WGS84.Inverse(*PLACE.values(), *site)["azi1"] for hz, site in SITES.items()}


def two_layers(rho1, h1, rho2):
    def at(frequency_hz):
        top, bottom = (impedance(each, 45, frequency_hz) for each in (rho1, rho2))
        tanh = np.tanh(top * OHM / rho1 * h1)
        return top * (bottom + top * tanh) / (top + bottom * tanh)

    return at


def uniform(rho, phase_deg=45):
    return lambda hz: impedance(rho, phase_deg, 20000) * (hz / 20000) ** np.clip(phase_deg / 90, 0, 1)


def ground(first, second=None, strike_deg=0):
    """E along the strike sees the first."""
    strike, across = along(strike_deg), along(strike_deg + 90)
    return lambda hz: first(hz) * np.outer(strike, across) - (second or first)(hz) * np.outer(across, strike)


def record(tensor, bearings, snr_db=30, length_s=3, rate_hz=RATE_HZ):
    """Rows ex, ey, hx, hy, hz."""
    rng, time_s = np.random.default_rng(0), np.arange(length_s * rate_hz) / rate_hz
    samples = noise(snr_db, rate_hz, (5, len(time_s)), rng)
    samples[:2] *= np.abs(tensor(20000)).max()
    for hz, bearing_deg in bearings.items():
        h = along(bearing_deg + 90)
        samples += np.outer([*(tensor(hz) @ h), *h, 0.2 * h[1]], transmitter("msk", hz, time_s, rng)).real
    return samples


def run(samples, frequencies_hz, names=NAMES, rate_hz=RATE_HZ, e_scale=1.0, turn_deg=0, **site):
    rows = {name: n for n, name in enumerate((*NAMES, "hz"))}
    channels = {name: {"input": rows[name] + 1, "scale": e_scale if name[0] == "e" else 1} for name in names}
    if turn_deg:
        channels["ex"]["azimuth_deg"], channels["hy"]["azimuth_deg"] = turn_deg, turn_deg + 90
    site = Site(channels=channels, carriers=[{"frequency_hz": hz} for hz in frequencies_hz], **site)
    pipeline = Pipeline(Setup(site), StreamInfo("test", rate_hz, 5, 0), "A")
    pipeline.feed(Block(0, samples / [[e_scale], [e_scale], [1], [1], [1]]))
    return pipeline.final_reports()[0], pipeline.problems()


@pytest.mark.parametrize("bearing_deg", [0, 45, 90])
@pytest.mark.parametrize(
    ("first", "second"),
    [((30, 8, 3000), None), ((2000, 30, 10), None), ((30, 8, 3000), two_layers(300, 20, 30))],
)
def test_the_tensor_of_distant_frequencies_over_layers(first, second, bearing_deg):
    tensor, bearings = ground(two_layers(*first), second, 10), {16400: bearing_deg, 23400: bearing_deg + 30}
    readings = run(record(tensor, bearings, 50), bearings)[0].readings[2:]
    for each, true in zip(readings, OHM * tensor(readings[0].frequency_hz).ravel(), strict=True):
        assert each.flags == ""
        assert abs(value_of(each) - true) < 3 * each.std
        if second is None and each.element in ("zxy", "zyx"):
            assert abs(value_of(each) / true) ** 2 == pytest.approx(1, abs=0.03)


def off_axis_readings(rho_across, frequencies_hz, named=True, **site):
    """One pair on the line to DHO38, with GBZ 21 degrees off it and HWU 55. The strike is 45 degrees off."""
    turn_deg = BEARINGS[DHO38] % 360
    bearings = {hz: BEARINGS[hz] - turn_deg for hz in frequencies_hz}
    tensor = ground(uniform(100), uniform(rho_across), 45)
    report, _ = run(
        record(tensor, bearings), bearings if named else [], ("ex", "hy"), turn_deg=turn_deg, **site
    )
    return {each.frequency_hz: (each, OHM * tensor(each.frequency_hz)[0, 1]) for each in report.readings}


@pytest.mark.parametrize("site", [{"station": PLACE}, {}])
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("rho_across", [50, 200, 400])
def test_transmitters_off_the_dipole_over_anisotropy_are_cautioned(rho_across, named, site):
    for reading, true in off_axis_readings(rho_across, [GBZ, HWU], named, **site).values():
        assert "off_axis" in reading.flags
        assert abs(value_of(reading) - true) < 3 * reading.std


def test_a_transmitter_on_the_line_is_not_cautioned_and_a_lone_one_off_it_is():
    readings = off_axis_readings(200, [DHO38, HWU], station=PLACE)
    assert ["off_axis" in readings[hz][0].flags for hz in (DHO38, HWU)] == [False, True]
    assert off_axis_readings(100, [HWU], station=PLACE)[HWU][0].flags == "off_axis"
    assert off_axis_readings(100, [HWU])[HWU][0].flags == ""


@pytest.mark.parametrize("site", [{"station": PLACE}, {}])
def test_transmitters_that_agree_need_no_caution(site):
    assert [each.flags for each, _ in off_axis_readings(100, SITES, **site).values()] == [""] * 4


def test_the_automatic_choice_prefers_the_dipoles_line():
    assert list(off_axis_readings(200, SITES, False, station=PLACE, auto_carriers={"max_count": 1})) == [
        DHO38
    ]


@pytest.mark.parametrize("bearing_deg", [10, 25, 70])
def test_a_suspected_reversal_is_stored_with_an_error_that_covers_it(bearing_deg):
    tensor, bearings = ground(uniform(100)), {GBZ: bearing_deg}
    samples = record(tensor, bearings) * [[1], [-1], [1], [1], [1]]
    report, _ = run(samples, bearings, (*NAMES, "hz"))
    (reading,) = report.readings
    assert "miswired" in reading.flags or abs(value_of(reading) - OHM * tensor(GBZ)[0, 1]) < 2.1 * reading.std
    for row in (reading._asdict(), *report.tables["polarization"], *report.tables["vlf_em"]):
        assert row["flags"].split()[0] == ("miswired" if bearing_deg > 45 else "suspect_wiring")


@pytest.mark.parametrize("names", [NAMES, ("ey", "hx")])
@pytest.mark.parametrize(
    ("phase_deg", "e_scale"), [(115, 3000), (150, 3000), (150, 1), (-25, 3000), (-50, 1)]
)
def test_ground_whose_phase_leaves_its_quadrant_is_only_cautioned(phase_deg, e_scale, names):
    bearings = {GBZ: 85, HWU: 20} if len(names) == 4 else {GBZ: 90}
    samples = record(ground(uniform(100), uniform(300, phase_deg)), bearings)
    report, problems = run(samples, bearings, names, e_scale=e_scale)
    (zyx,) = (each for each in report.readings if each.element == "zyx")
    assert "unusual_phase" in zyx.flags
    assert not any("miswired" in each.flags for each in report.readings)
    assert not any(each.is_certain for each in problems)


@pytest.mark.parametrize("names", [NAMES, ("ex", "hy")])
@pytest.mark.parametrize("late_rows", [[0, 1], [2, 3]])
@pytest.mark.parametrize("frequencies_hz", [(16400, 23400, 37500), (GBZ, HWU, 24000)])
def test_one_sample_of_delay_is_flagged_on_every_carrier_and_the_tensor(frequencies_hz, late_rows, names):
    tensor, bearings = ground(uniform(100)), dict(zip(frequencies_hz, (0, 40, -30), strict=True))
    samples = record(tensor, bearings, rate_hz=192000)
    samples[late_rows] = np.roll(samples[late_rows], 1, axis=1)
    report, _ = run(samples, bearings, names, 192000)
    assert all(each.flags for each in report.readings)
    assert all(row["flags"] for row in report.tables.get("polarization", []))


def faint_pair(e_over_h, length_s, seed=0, is_on=True):
    """H at 25 dB and as much noise on E, in raw units."""
    rng, time_s = np.random.default_rng(seed), np.arange(length_s * 8000) / 8000
    samples = noise(25, 8000, (5, len(time_s)), rng)
    samples[[0, 3]] += np.outer([e_over_h, 1], is_on * transmitter("msk", 2000, time_s, rng)).real
    samples[0] *= 1e4
    report, problems = run(samples, [2000], ("ex", "hy"), 8000, e_scale=1e4)
    return report.readings[0], problems


def test_a_faint_e_under_a_strong_h_is_measured_with_an_honest_error():
    ratio = 10 ** (-30 / 20) * np.exp(0.7j)
    reading, problems = faint_pair(ratio, 120)
    assert (reading.flags, problems) == ("", [])
    assert reading.rho_a_std < 0.025 * reading.rho_a
    readings = [reading, *(faint_pair(ratio, 10, seed)[0] for seed in range(1, 20))]
    scores = [abs(value_of(each) - 1e4 * OHM * ratio) / each.std for each in readings]
    assert 0.7 < np.sqrt(np.mean(np.square(scores)) / 2) < 1.3


@pytest.mark.parametrize("leak", [0, 0.003, 0.03, -0.03, 0.03j, 0.004 * np.exp(0.7j)])
def test_a_dead_dipole_is_not_heard_through_crosstalk(leak):
    reading, (problem,) = faint_pair(leak, 60)
    assert (reading.flags, reading.rho_a, problem.kind) == ("no_signal", None, "dead")


def test_an_absent_transmitter_stays_absent():
    assert faint_pair(1, 60, is_on=False)[0].flags == "no_signal"


def delayed(samples, row, delay_s):
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(samples.shape[1], 1 / RATE_HZ) * delay_s)
    samples[row] = np.fft.irfft(np.fft.rfft(samples[row]) * turns, samples.shape[1])
    return samples


@pytest.mark.parametrize("row", range(4))
def test_a_delay_in_one_of_four_channels_shows_in_the_waves_ellipses(row):
    """It turns 23 kHz by 12 degrees, which layers could do. The coils tell it over any ground."""
    across = uniform(300) if row > 1 else None
    tensor, bearings = ground(uniform(100), across, 25), {16400: 40, 23400: 120}
    assert not any(each.flags for each in run(record(tensor, bearings), bearings)[0].readings)
    report = run(delayed(record(tensor, bearings), row, 1.4e-6), bearings)[0]
    assert all("dispersion" in each.flags for each in report.readings)
    for each, true in zip(report.readings[3:5], OHM * tensor(19590).ravel()[1:3], strict=True):
        assert abs(value_of(each) - true) < 3 * each.std
    for each in report.tables["polarization"]:
        assert "dispersion" in each["flags"]
        assert each["eh_angle_std"] > 3
        assert each["rho_major_std"] > 0.1 * each["rho_major"]


def test_ground_whose_strike_is_an_axis_is_no_delay():
    tensor, bearings = ground(two_layers(30, 8, 3000), uniform(100), 0), {16400: 40, 23400: 120}
    assert not any(each.flags for each in run(record(tensor, bearings), bearings)[0].readings)


def test_a_caution_widens_the_errors_of_vlf_em():
    tensor, bearings = ground(uniform(100), None, 0), {16400: 25}
    samples, names = record(tensor, bearings), (*NAMES, "hz")
    (sound,) = run(samples, bearings, names)[0].tables["vlf_em"]
    samples[1] *= -1
    (row,) = run(samples, bearings, names)[0].tables["vlf_em"]
    assert (sound["flags"], row["flags"]) == ("", "suspect_wiring")
    assert all(row[name] > 10 * sound[name] for name in row if name.endswith("_std"))
