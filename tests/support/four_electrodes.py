"""O'Connor's case 4.6a, sharing no code with the product's model or simulator."""

import numpy as np

from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.survey.derived.registry import with_derived_tables
from tests.support.bipole import transmit

LAYOUT = {"current_m": [[0, 0], [-100, 0]], "potential_m": [[600, 0], [700, 0]]}
FACTOR_M = np.pi * 100 * 6 * 7 * 8
TRUTH = {"rho0": 100, "m": 0.3, "tau_s": 1, "c": 0.5}


def cole_cole(frequency_hz, rho0=100, m=0.3, tau_s=1, c=0.5):
    return rho0 * (1 - m * (1 - 1 / (1 + (2j * np.pi * np.asarray(frequency_hz) * tau_s) ** c)))


def true_ohm(frequency_hz, **earth):
    """A dipole's in-line field on a half-space, summed along both wires."""
    rho = cole_cole(frequency_hz, **earth)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    r_m = (700 + 50 * np.subtract.outer(nodes, nodes)).ravel()
    x = np.multiply.outer(np.sqrt(2j * np.pi * np.asarray(frequency_hz) * 4e-7 * np.pi / rho), r_m)
    return (
        rho * ((1 + (1 + x) * np.exp(-x)) / (2 * np.pi * r_m**3) @ np.outer(weights, weights).ravel()) * 50**2
    )


def samples_of(frequency_hz, length_s, rate_hz, rng, noise_mv=0.01, **more):
    """The potential in mV, and a current of 10 A. The noise is for each sample."""
    samples = transmit(
        lambda at_hz: 10 * np.array([1000 * true_ohm(at_hz), 1]),
        frequency_hz,
        length_s,
        rate_hz,
        cycle=rng.random(),
        **more,
    )
    return samples + rng.standard_normal(samples.shape) * [[noise_mv], [1e-4]]


def site_of(frequencies_hz, modulation="square", vmn=None, iab=None, wires=LAYOUT, **sections):
    return Site(
        channels={"vmn": {"input": 1} | (vmn or {"scale": 1}), "iab": {"input": 2} | (iab or {"scale": 1})},
        carriers=[{"frequency_hz": each, "modulation": modulation} for each in frequencies_hz],
        wires=wires,
        **sections,
    )


def measure(site, samples, rate_hz, cuts=None, station="S"):
    """The rows of V/I. `cuts` are the blocks' first and last indices."""
    pipeline = Pipeline(Setup(site), StreamInfo("a test", rate_hz, 2, 0), station)
    for start, end in cuts or [(0, samples.shape[1])]:
        pipeline.feed(Block(start, samples[:, start:end]))
    (report,) = pipeline.final_reports()
    assert report.readings == []
    return with_derived_tables(report, site).tables["mutual_impedance"]


def value_of(row):
    return complex(row["mutual_re_ohm"], row["mutual_im_ohm"])


def misfit_of(row):
    """The relative error of the amplitude, and as the imaginary part that of the phase in radians."""
    return np.log(value_of(row) / true_ohm(row["frequency_hz"]))
