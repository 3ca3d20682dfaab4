"""What the data cannot tell is measured, and taken out for every method."""

import json
import subprocess
import tomllib

import numpy as np
import pytest
import soundfile

from rhophi.core.errors import RhophiError
from rhophi.core.reading import Measurement, to_reading
from rhophi.dsp.calibration.contact import fit_contact
from tests.support.command import RHOPHI
from tests.support.signals import transmitter
from tests.support.surveys import command

RATE_HZ, CARRIER_HZ, RHO_A = 48000, 19600, 100
LEAK = 10 ** (-50 / 20)
USES_FILE = '[calibration]\nfile = "calibration.toml"\n'
METHODS = {
    "carriers": f"[[carriers]]\nfrequency_hz = {CARRIER_HZ}\n",
    "controlled": '[[carriers]]\nfrequency_hz = 1024\nmodulation = "square"\n',
    "natural": '[natural]\nmin_hz = 2000\nmethods = ["fourier", "mem", "multiplier"]\nreceiver_hz = [5000]\n',
}


def rows_of(*arguments):
    return json.loads(command(*arguments, "--format", "json"))


def filtered(samples, matrix):
    """`matrix` gives outputs x inputs x frequencies."""
    frequency_hz = np.fft.rfftfreq(samples.shape[1], 1 / RATE_HZ)
    return np.fft.irfft(np.einsum("ijf,jf->if", matrix(frequency_hz), np.fft.rfft(samples)))


def card(kind, count):
    """Its last input is 3 % strong and a sample late, and every input leaks into the others."""

    def matrix(hz):
        leak = {"none": 0 * hz, "resistive": LEAK + 0 * hz, "capacitive": 1j * LEAK * hz / CARRIER_HZ}[kind]
        own = np.eye(count)[..., None]
        mixed = (own + (1 - own) * leak).astype(complex)
        mixed[-1] *= 1 if kind == "none" else 1.03 * np.exp(-2j * np.pi * hz / RATE_HZ)
        return mixed

    return matrix


def save(path, samples, rng):
    soundfile.write(path, (samples + 2e-6 * rng.standard_normal(samples.shape)).T, RATE_HZ, "FLOAT")
    return path


def station(method, count, rng, electrodes=lambda hz: 1):
    """Raw E and H over uniform ground, with H 30 times E at the carrier; and the site file for them."""
    time_s = np.arange(5 * RATE_HZ) / RATE_HZ
    if method == "natural":
        h = rng.standard_normal((count // 2, len(time_s)))
    elif method == "carriers":
        h = np.outer([1, 0.7][: count // 2], transmitter("msk", CARRIER_HZ, time_s, rng).real)
    else:
        h = sum(np.sin(2 * np.pi * 1024 * n * time_s) / n for n in (1, 3, 5, 7, 9))[None]
    turn = np.array([[1]] if count == 2 else [[0, 1], [-1, 0]])[..., None]
    e = filtered(h, lambda hz: turn * np.sqrt(1j * hz / CARRIER_HZ) / 30 * electrodes(hz))
    names = ["ex", "hy"] if count == 2 else ["ex", "ey", "hx", "hy"]
    scales = {"e": 30 * (5 * CARRIER_HZ * RHO_A) ** 0.5, "h": 1}
    site = "".join(
        f"[channels.{name}]\ninput = {n}\nscale = {scales[name[0]]}\n" for n, name in enumerate(names, 1)
    )
    return 0.1 * np.vstack([e, h]), METHODS[method] + site


def one_input_at_a_time(count, rng):
    """With silences and switching at no window's edge."""
    turns = [np.outer(np.eye(count)[n], 0.1 * rng.standard_normal(50000 + 2 * n)) for n in range(count)]
    return np.hstack([np.zeros((count, 7000)), *turns])


def worst_error(rows):
    rows = [row for row in rows if row["element"] in ("zxy", "zyx", "zs") and row["rho_a"]]
    assert rows
    return max(abs(row["rho_a"] / RHO_A - 1) for row in rows), max(
        abs(row["phase_deg"] % 180 - 45) for row in rows
    )


@pytest.mark.parametrize(
    ("method", "count", "kind"),
    [
        ("carriers", 2, "resistive"),
        ("carriers", 4, "capacitive"),
        ("controlled", 2, "resistive"),
        ("natural", 2, "capacitive"),
        ("natural", 4, "resistive"),
    ],
)
def test_crosstalk_is_taken_out(tmp_path, method, count, kind):
    rng, site, matrix = np.random.default_rng(count), tmp_path / "site.toml", card(kind, count)
    samples, text = station(method, count, rng)
    site.write_text(text + USES_FILE)
    field = save(tmp_path / "field.wav", filtered(samples, matrix), rng)
    common = np.tile(0.1 * rng.standard_normal(RATE_HZ), (count, 1))
    command("calibrate", site, save(tmp_path / "common.wav", filtered(common, matrix), rng))
    before = worst_error(rows_of("process", site, field))

    turns = save(tmp_path / "turns.wav", filtered(one_input_at_a_time(count, rng), matrix), rng)
    leaks = rows_of("calibrate", site, turns, "--crosstalk")
    assert len(leaks) == count * (count - 1)
    assert leaks[0]["largest_db"] == pytest.approx(-50 if kind == "resistive" else -48.5, abs=0.5)
    after = worst_error(rows_of("process", site, field))
    assert before[0] > 0.04
    assert after[0] < 0.01
    assert after[1] < 0.3

    with pytest.raises(RhophiError, match="--force"):
        command("calibrate", site, turns, "--crosstalk")
    command("calibrate", site, tmp_path / "common.wav", "--force")
    assert tomllib.loads((tmp_path / "calibration.toml").read_text()).keys() == {
        "version",
        "card",
        "crosstalk",
    }


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda turns: np.tile(turns.sum(axis=0), (2, 1)), "never carries the signal alone"),
        (lambda turns: turns[:, :57000], "input 2 never carries"),
        (lambda turns: np.clip(6 * turns, -1, 1), "is clipped"),
        (lambda turns: turns + 0.2 * turns[::-1], "no crosstalk"),
        (lambda turns: turns + 0.02 * np.random.default_rng(1).standard_normal(turns.shape), "too noisy"),
    ],
)
def test_what_is_no_measurement_of_crosstalk_is_refused(tmp_path, spoil, words):
    rng = np.random.default_rng(0)
    (tmp_path / "site.toml").write_text("channels = { ex = { input = 1 }, hy = { input = 2 } }")
    turns = save(tmp_path / "turns.wav", spoil(one_input_at_a_time(2, rng)), rng)
    with pytest.raises(RhophiError, match=words):
        command("calibrate", tmp_path / "site.toml", turns, "--crosstalk")
    assert not (tmp_path / "calibration.toml").exists()


def test_crosstalk_is_taken_out_beside_a_remote_site(tmp_path):
    rng, site, matrix = np.random.default_rng(0), tmp_path / "site.toml", card("resistive", 4)
    samples, text = station("natural", 4, rng)
    text = (
        text.replace('"mem", "multiplier"]\nreceiver_hz = [5000]', "]")
        + "[source]\nstart_time = 2026-01-01T00:00:00Z\n"
    )
    site.write_text(text + USES_FILE)
    (tmp_path / "base.toml").write_text(text)
    common = np.tile(0.1 * rng.standard_normal(RATE_HZ), (4, 1))
    for signal, options in ((one_input_at_a_time(4, rng), ["--crosstalk"]), (common, [])):
        command("calibrate", site, save(tmp_path / "bench.wav", filtered(signal, matrix), rng), *options)
    field, base = (
        save(tmp_path / "a.wav", filtered(samples, matrix), rng),
        save(tmp_path / "b.wav", samples, rng),
    )
    rows = rows_of("process", site, field, "--remote", base, "--remote-site", tmp_path / "base.toml")
    assert worst_error([row for row in rows if row["method"] == "fourier-rr"])[0] < 0.01


def divider(contact_ohm, picofarads, input_ohm=np.inf):
    return lambda hz: 1 / (1 + contact_ohm * (1 / input_ohm + 2j * np.pi * hz * picofarads * 1e-12))


@pytest.mark.parametrize(
    ("method", "count", "contact_ohm", "capacitance_pf", "input_ohm"),
    [
        ("carriers", 2, 1e4, 300, np.inf),
        ("carriers", 4, 5e4, 150, 1e6),
        ("controlled", 2, 5e4, 500, np.inf),
        ("natural", 2, 2e4, 600, np.inf),
    ],
)
def test_a_capacitor_tells_the_contact(
    tmp_path, caplog, method, count, contact_ohm, capacitance_pf, input_ohm
):
    rng, site, files = np.random.default_rng(1), tmp_path / "site.toml", []
    for added_pf in (0, 1000):
        samples, text = station(
            method, count, rng, divider(contact_ohm, capacitance_pf + added_pf, input_ohm)
        )
        files.append(save(tmp_path / f"{added_pf}.wav", samples, rng))
    for dipole in ("ex]\n", "ey]\n") if input_ohm < np.inf else ():
        text = text.replace(dipole, f"{dipole}input_ohm = {input_ohm}\n")
    site.write_text(text)
    before = worst_error(rows_of("process", site, files[0]))
    with caplog.at_level("INFO", "rhophi"):
        found = rows_of("calibrate", site, files[0], "--with-capacitor", files[1], "--capacitor-pf", 1000)
    assert len(found) == count // 2
    for row in found:
        assert (row["contact_ohm"], row["capacitance_pf"]) == pytest.approx(
            (contact_ohm, capacitance_pf), rel=0.02
        )
    for keys in caplog.messages[-1].split("\n\n")[1:]:
        heading, _, lines = keys.partition("\n")
        text = text.replace(heading, f"{heading}\n{lines}")
    site.write_text(text)
    after = worst_error(rows_of("process", site, files[0]))
    assert before[0] > 0.1
    assert after[0] < 0.01
    assert after[1] < 0.3


def test_live_measurements_wait_for_the_operator(tmp_path):
    site = tmp_path / "site.toml"
    site.write_text(
        'source = { driver = "simulator", path = "radiohm" }\n'
        "channels = { ex = { scale = 200 }, hy = { scale = 0.02 } }"
    )
    arguments = [*RHOPHI, "calibrate", str(site), "--seconds", "4", "--capacitor-pf", "1000"]
    done = subprocess.run(arguments, input="\n", capture_output=True, text=True, check=False)
    assert "Put 1000 pF across" in done.stderr
    assert (done.returncode, "the capacitor does not change ex" in done.stderr) == (2, True), done.stderr


def readings(rng, frequencies_hz, electrodes, share):
    values = electrodes(frequencies_hz) * (
        1 + share * (rng.standard_normal((len(frequencies_hz), 2)) @ [1, 1j])
    )
    return [
        to_reading(Measurement(hz, "", "", "zxy", value, share * abs(value)), "", "")
        for hz, value in zip(frequencies_hz, values, strict=True)
    ]


def test_the_errors_of_a_contact_are_honest():
    rng, sigmas = np.random.default_rng(0), []
    for _ in range(200):
        frequencies_hz = rng.uniform(15e3, 25e3, rng.integers(1, 4))
        truth = 10 ** rng.uniform(3.6, 4.5), rng.uniform(100, 800)
        plain, loaded = (
            readings(rng, frequencies_hz, divider(truth[0], truth[1] + pf), 1e-3) for pf in (0, 1000)
        )
        found = fit_contact("ex", plain, loaded, 1000, None)
        sigmas.append((np.array(found[0:4:2]) - truth) / found[1:4:2])
    assert np.std(sigmas, axis=0) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("frequencies_hz", "first", "second", "words"),
    [
        ([2e4], divider(20, 300), divider(20, 1300), "does not change"),
        ([500], divider(1e4, 300), divider(1e4, 1300), "cannot tell"),
        ([2e4], divider(1e4, 1300), divider(1e4, 300), "no contact explains"),
        ([1e4, 2e4, 4e4], divider(1e4, 300), lambda hz: 0.9 * divider(1e4, 1300)(hz), "no contact explains"),
    ],
)
def test_what_cannot_tell_a_contact_is_refused(frequencies_hz, first, second, words):
    rng = np.random.default_rng(0)
    plain, loaded = (readings(rng, np.array(frequencies_hz), each, 1e-3) for each in (first, second))
    with pytest.raises(RhophiError, match=words):
        fit_contact("ex", plain, loaded, 1000, None)
