import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from rhophi.dsp.common.burg import best_model, fit_products, fit_records
from rhophi.dsp.spectra.density import compute_spectra

# x[t] = LAG_1 x[t - 1] + LAG_2 x[t - 2] + MIXING w[t]
LAG_1 = np.array([[1.1, 0.3, 0.0], [-0.2, -0.4, 0.3], [0.4, 0.0, 0.5]])
LAG_2 = np.array([[-0.7, 0.0, 0.1], [0.3, -0.5, 0.0], [0.0, 0.2, -0.3]])
MIXING = np.array([[1.0, 0.0, 0.0], [0.5, 0.8, 0.0], [-0.3, 0.2, 0.6]])


def autoregression(length, seed=0):
    x = np.random.default_rng(seed).standard_normal((length + 200, 3)) @ MIXING.T
    for t in range(2, len(x)):
        x[t] += LAG_1 @ x[t - 1] + LAG_2 @ x[t - 2]
    return x[200:].T


@pytest.mark.parametrize(("length", "order"), [(64, 12), (2000, 40)])
def test_one_channel_is_the_burg_of_statsmodels(length, order):
    burg = pytest.importorskip("statsmodels.regression.linear_model").burg
    x = autoregression(length)[0]
    x -= x.mean()
    coefficients, variance = burg(x, order)
    *_, model = fit_records([x[None]], order)
    np.testing.assert_allclose(-model.taps[1:, 0, 0], coefficients, atol=1e-10)
    # statsmodels takes the errors' mean square, and Burg his recursion; they differ by the record's ends.
    assert (model.root[0, 0] * model.scales[0]) ** 2 == pytest.approx(variance, rel=order / length)


def test_three_channels_give_the_analytic_spectrum_and_order():
    rate_hz, units = 50.0, np.array([1e-6, 1.0, 1e5])
    spectra = compute_spectra([autoregression(50000) * units[:, None]], rate_hz, 256, 20, cross=True)
    delay = np.exp(-2j * np.pi * spectra.frequency_hz / rate_hz)[:, None, None]
    root = units[:, None] * np.linalg.inv(np.eye(3) - LAG_1 * delay - LAG_2 * delay**2) @ MIXING
    true = 2 / rate_hz * root @ root.conj().mT
    amplitude = np.sqrt(np.einsum("fii->fi", true).real)
    size = amplitude[:, :, None] * amplitude[:, None, :]
    assert spectra.orders == [2]
    assert np.max(np.abs(spectra.mem - true) / size) < 0.05
    assert np.median(np.abs(spectra.fourier - true) / size) < 0.05


def peaks_hz(frequency_hz, density):
    """Those within 20 dB of the highest."""
    middle = density[1:-1]
    return frequency_hz[1:-1][
        (middle > density[:-2]) & (middle > density[2:]) & (middle > density.max() / 100)
    ]


@pytest.mark.parametrize("seed", range(8))
def test_two_tones_one_bin_apart_are_separated(seed):
    rng = np.random.default_rng(seed)
    time_s = np.arange(128) - 64
    tones_hz = np.array([0.2, 0.2078])
    x = np.cos(2 * np.pi * tones_hz[:, None] * time_s + rng.uniform(0, 7)).sum(axis=0)
    x += 0.02 * rng.standard_normal(128)
    spectra = compute_spectra([x[None]], 1.0, 2048, 256, cross=False)
    periodogram = np.abs(np.fft.rfft(x, 2048)[2:-1]) ** 2
    near = np.abs(spectra.frequency_hz - 0.204) < 0.009
    assert len(peaks_hz(spectra.frequency_hz[near], periodogram[near])) == 1
    assert len(peaks_hz(spectra.frequency_hz, spectra.fourier[:, 0, 0].real)) == 1
    assert peaks_hz(spectra.frequency_hz, spectra.mem[:, 0, 0].real) == pytest.approx(tones_hz, abs=2e-3)


def test_no_prediction_reaches_from_one_record_into_the_next():
    first, second, third = autoregression(60, 1), autoregression(4, 2), autoregression(45, 3)
    *_, one_way = fit_records([first, second, third], 6)
    *_, other_way = fit_records([third, first, second], 6)
    np.testing.assert_allclose(one_way.taps, other_way.taps, atol=1e-9)


def test_lagged_products_give_the_model_of_the_samples():
    x = autoregression(8000)
    lagged = sliding_window_view(x.T, 7, axis=0)[..., ::-1].mT.reshape(-1, 21)
    from_products = best_model(fit_products(lagged.T @ lagged / len(lagged), 3, 6), 8000)
    np.testing.assert_allclose(from_products.taps, best_model(fit_records([x], 6), 8000).taps, atol=2e-3)


@pytest.mark.parametrize("cross", [False, True])
def test_dead_identical_and_noiseless_channels_stay_finite(cross):
    noise, tone = np.random.default_rng(0).standard_normal(3000), np.sin(0.7 * np.arange(3000))
    spectra = compute_spectra([np.array([noise, noise, 0 * noise + 3, tone])], 1.0, 256, 64, cross=cross)
    powers = np.einsum("fii->if", spectra.mem).real
    assert np.isfinite(spectra.mem).all()
    assert (powers > 0).all()
    assert list(spectra.is_dead) == [False, False, True, False]
    assert np.median(powers[:2], axis=1) == pytest.approx(2, rel=0.1)
    assert spectra.frequency_hz[powers[3].argmax()] == pytest.approx(0.7 / 2 / np.pi, abs=1 / 256)
