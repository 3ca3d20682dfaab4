"""Cole-Cole parameters from spectra, and spectra from users' tables."""

import numpy as np
import pytest
from scipy.stats import chi2

from rhophi.core.errors import RhophiError
from rhophi.core.site.wires import Array
from rhophi.earth.wires.coupling import Coupling
from rhophi.earth.wires.fit import Spectrum, fit_spectrum
from rhophi.interpret.inversion_input import InversionInput
from rhophi.interpret.source import ReadingSource
from rhophi.interpret.wires.fits import fitted
from rhophi.interpret.wires.spectra import load_spectra
from tests.support.four_electrodes import FACTOR_M, LAYOUT, TRUTH, cole_cole, true_ohm

FREQUENCIES_HZ = np.outer([0.125, 1, 8, 64], [1, 3, 9]).ravel()
ARRAY = Array(**LAYOUT)
RHO = FACTOR_M * true_ohm(FREQUENCIES_HZ)


def fit(values_ohm, std=1e-3, seed=0, frequencies_hz=FREQUENCIES_HZ):
    noise = np.random.default_rng(seed).standard_normal(2 * len(values_ohm)).view(complex)
    stds = np.full(len(noise), std)
    spectrum = Spectrum(frequencies_hz, values_ohm * (1 + std * noise), stds, stds)
    return fit_spectrum(spectrum, Coupling(ARRAY), FACTOR_M, {})


def load(tmp_path, heading, *columns, array=ARRAY, names=None, lag_positive=False):
    path = tmp_path / "spectrum.csv"
    np.savetxt(path, np.column_stack([FREQUENCIES_HZ, *columns]), "%.7g", ",", header=heading, comments="")
    (measured,) = load_spectra(ReadingSource([path], columns=names), array, lag_positive)
    return measured


def test_errors_match_the_scatter():
    fits = [fit(true_ohm(FREQUENCIES_HZ), seed=seed) for seed in range(20)]
    assert not any(each.is_poor or each.unresolved for each in fits)
    for name, truth in (TRUTH | {"anisotropy": 1}).items():
        sigmas = np.array([(each.values[name] - truth) / each.stds[name] for each in fits])
        assert 0.0005 < chi2.cdf((sigmas**2).sum(), len(fits)) < 0.9995


def test_polarization_is_told_from_coupling_that_is_far_larger():
    earth = {"rho0": 10, "m": 0.1, "tau_s": 0.003, "c": 0.8}
    found = fit(true_ohm(FREQUENCIES_HZ, **earth), std=1e-4)
    assert {name: found.values[name] for name in earth} == pytest.approx(earth, rel=0.02)
    assert FACTOR_M * found.galvanic_ohm == pytest.approx(cole_cole(FREQUENCIES_HZ, **earth), rel=2e-3)


def test_coupling_alone_is_not_taken_for_polarization():
    found = fit(true_ohm(FREQUENCIES_HZ, m=0))
    assert found.is_unpolarized
    assert found.values == pytest.approx({"rho0": 100, "anisotropy": 1}, rel=5e-3)


@pytest.mark.parametrize(
    ("earth", "scale", "hidden"), [({"tau_s": 1e-5}, 1, {"m", "tau_s", "c"}), ({}, 1e-3, {"anisotropy"})]
)
def test_what_the_band_does_not_show_is_withheld(earth, scale, hidden):
    found = fit(true_ohm(scale * FREQUENCIES_HZ, **earth), frequencies_hz=scale * FREQUENCIES_HZ)
    assert set(found.unresolved) == hidden
    assert hidden.isdisjoint(found.values)
    assert found.values["rho0"] == pytest.approx(100, rel=0.01)


def test_a_second_relaxation_is_a_poor_fit():
    assert fit(true_ohm(FREQUENCIES_HZ) * cole_cole(FREQUENCIES_HZ, 1, 0.1, 0.01, 1)).is_poor


@pytest.mark.parametrize(
    ("heading", "columns", "options"),
    [
        ("Frequency (Hz),Resistivity (ohm m),Phase (mrad)", [abs(RHO), 1000 * np.angle(RHO)], {}),
        ("freq,rho_a,phase_deg", [abs(RHO), -np.angle(RHO, deg=True)], {"lag_positive": True}),
        ("frequency_hz,re_ohm,im_ohm", [RHO.real / FACTOR_M, RHO.imag / FACTOR_M], {}),
        ("a,b,c", [abs(RHO), 1000 * np.angle(RHO)], {"names": "frequency_hz,rho_a,phase_mrad"}),
    ],
)
def test_tables_in_several_forms(tmp_path, heading, columns, options):
    result = fitted(load(tmp_path, heading, *columns, **options), InversionInput(ReadingSource()), {"c": 0.5})
    assert result.flags == "assumed_errors"
    assert {name: result.fit.values[name] for name in TRUTH} == pytest.approx(TRUTH, rel=1e-3)
    assert result.fit.stds["c"] == 0


@pytest.mark.parametrize(
    ("heading", "columns", "options", "message"),
    [
        ("frequency_hz,rho_a,phase", [abs(RHO), 1000 * np.angle(RHO)], {}, "does not state its unit"),
        ("frequency_hz,rho_a,phase_mrad", [abs(RHO), -1000 * np.angle(RHO)], {}, "add --lag-positive"),
        ("frequency_hz,re,im", [-RHO.real, -RHO.imag], {}, "negative resistivity"),
        ("frequency_hz,re,im,geometric_factor_m", [RHO.real, RHO.imag, abs(RHO)], {}, "not this layout's"),
        ("frequency_hz,re,im,element", [RHO.real, RHO.imag, abs(RHO)], {}, "surface impedances"),
        ("frequency_hz,rho_a", [abs(RHO)], {}, "needs the columns"),
        ("frequency_hz,rho_a,phase_rad", [abs(RHO), np.angle(RHO)], {"array": None}, "layout is missing"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, heading, columns, options, message):
    with pytest.raises(RhophiError, match=message):
        fitted(load(tmp_path, heading, *columns, **options), InversionInput(ReadingSource()))
