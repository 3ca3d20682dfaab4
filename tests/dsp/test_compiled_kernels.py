"""The C kernels against their twins in numpy, and against a plain Fourier sum."""

import numpy as np
import pytest

from rhophi.core.stream import Block
from rhophi.dsp.carriers.compiled.filter_bank import CompiledFilterBank
from rhophi.dsp.carriers.compiled.library import SWITCH, compiled
from rhophi.dsp.carriers.filter_bank import BankTuning, NumpyFilterBank
from tests.support.command import rhophi
from tests.support.signals import OHM, measure, modulation_of, noise, transmitter, value_of

RATE_HZ = 48000
KINDS = ("msk", "msk", "dcf77", "msk", "wwvb", "msk", "msf", "cw")
Z = 0.8 * np.exp(0.7j)


@pytest.fixture
def library():
    if compiled() is None:
        pytest.skip("needs the compiled kernels: install a C compiler, then rhophi again")
    yield compiled()
    compiled.cache_clear()


@pytest.mark.parametrize(
    ("decimation", "carriers"), [(4, 1), (10, 7), (40, 8), (162, 9), (192, 17), (250, 2)]
)
def test_both_filter_banks_give_the_fourier_sum(library, decimation, carriers):
    rng, length = np.random.default_rng(decimation), 360 * decimation

    def drawn(*shape):
        return rng.standard_normal((*shape, 2)).view(complex)[..., 0]

    bins = rng.integers(180, length // 2 - 180, carriers)[:, None] + np.fft.ifftshift(np.arange(-180, 180))
    tuning, phasors = (
        BankTuning(length, bins, drawn(3, carriers, 360), drawn(carriers, 320)),
        drawn(1, carriers),
    )
    samples = rng.standard_normal((3, length)).astype(np.float32)
    narrow = np.fft.ifft(np.fft.fft(samples.astype(float))[:, bins] * tuning.filters)[..., 20:-20]
    expected = (narrow * tuning.fine_tuning * phasors.T).swapaxes(0, 1)
    for bank in (CompiledFilterBank(library, tuning, np.full(3, np.inf)), NumpyFilterBank(tuning)):
        ((baseband, _),) = bank.filter(samples, phasors)
        np.testing.assert_allclose(baseband, expected, atol=2e-5 * expected.std())


def bad_day(carrier_count, channel_count, scale):
    """Sferics, a tone in a band, a transmitter that stops, one that never comes, and every raw fault."""
    rng, time_s = np.random.default_rng(carrier_count), np.arange(12 * RATE_HZ) / RATE_HZ
    carriers, h = [], np.zeros((2, len(time_s)), complex)
    for n in range(carrier_count):
        kind, hz, baud = KINDS[n % len(KINDS)], 12000 + 1000 * n, (200, 100, 50)[n % 3]
        carriers.append({"frequency_hz": hz, "modulation": modulation_of(kind), "baud": baud})
        on_air = (n != 3) * (time_s < (4 if n == 1 else 99))
        signal = transmitter(kind, hz, time_s * (1 + 60e-6), rng, baud) * on_air
        h += np.outer([np.sin(n), np.cos(n)], signal)
    h[1] += 0.7 * np.exp(2j * np.pi * 12040 * time_s)
    rows = np.array([Z * h[1], h[1], -Z * h[0], h[0], 0.2j * h[1]]).real[:channel_count]
    rows += noise(25, RATE_HZ, rows.shape, rng) + 60 * (rng.random(rows.shape) < 3e-5)
    rows = np.clip(0.01 * rows, -1, 1).astype(np.float32)
    rows[0, 100_000:100_020], rows[1, 200_000], rows[0, 300_000], rows[1, 330_000] = 1, np.nan, np.inf, 1e30
    rows[:, 400_000:402_000] = 0
    names = ("ex", "hy", "ey", "hx", "hz")[:channel_count]
    channels = {name: {"input": n, "scale": scale} for n, name in enumerate(names, 1)}
    return [Block(0, rows[:, :440_000]), Block(450_000, rows[:, 450_000:])], carriers, channels


@pytest.mark.parametrize(
    ("carrier_count", "channel_count", "scale", "detector"),
    [(1, 2, 1e-5, "pll"), (8, 4, 1e5, "multiplier"), (11, 5, 1.0, "auto")],
)
def test_a_bad_day_reads_the_same_by_either(
    library, monkeypatch, carrier_count, channel_count, scale, detector
):
    blocks, carriers, channels = bad_day(carrier_count, channel_count, scale)
    settings = {"channels": channels, "detector": detector, "full_scale": 1.0}
    by_c = measure(blocks, RATE_HZ, carriers, **settings)
    monkeypatch.setenv(SWITCH, "numpy")
    compiled.cache_clear()
    assert compiled() is None
    by_numpy = measure(blocks, RATE_HZ, carriers, **settings)

    assert value_of(by_numpy.readings[0]) == pytest.approx(Z * OHM, rel=0.01)
    for own, twin in zip(by_c.readings, by_numpy.readings, strict=True):
        assert (own.method, own.flags, own.re is None) == (twin.method, twin.flags, twin.re is None)
        if twin.re is not None:
            assert value_of(own) == pytest.approx(value_of(twin), abs=0.02 * twin.std)
            assert own.std == pytest.approx(twin.std, rel=0.02)
    for own, twin in zip(by_c.tables["carriers"], by_numpy.tables["carriers"], strict=True):
        for name, value in twin.items():
            assert own[name] == (pytest.approx(value, abs=0.01) if isinstance(value, float) else value), name


def test_the_version_names_the_kernels_in_use(library, monkeypatch):
    assert "compiled kernels" in rhophi("--version").stdout
    monkeypatch.setenv(SWITCH, "numpy")
    assert "numpy kernels" in rhophi("--version").stdout
