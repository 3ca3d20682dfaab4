"""Natural fields made by one FFT of the whole record, which shares no code with the simulator."""

from collections import Counter

import numpy as np

from rhophi.core.flags import spoiling
from rhophi.core.site import Setup, Site
from rhophi.core.stream import Block, StreamInfo
from rhophi.dsp.pipeline import Pipeline
from rhophi.earth.layered import Layer, surface_impedance_ohm

OHM = 4e-4 * np.pi
TIPPER = np.array([0.2 - 0.1j, -0.15 + 0.05j])
ELEMENTS = {"zxx": (0, 0), "zxy": (0, 1), "zyx": (1, 0), "zyy": (1, 1)}


def two_d_earth(rate_hz=1.0, rhos=(100, 10, 1000), rhos_across=(100, 40, 300), strike_deg=25):
    """Frequencies -> 2 x 2 x frequencies in ohm. The layers are scaled to lie in the band of this rate."""
    thicknesses_m = (12e3 / rate_hz**0.5, 10e3 / rate_hz**0.5, None)
    c, s = np.cos(np.radians(strike_deg)), np.sin(np.radians(strike_deg))
    turn = np.array([[c, -s], [s, c]])

    def tensor(frequency_hz):
        along, across = (
            surface_impedance_ohm(
                [Layer(*each) for each in zip(stack, thicknesses_m, strict=True)], frequency_hz
            )
            for stack in (rhos, rhos_across)
        )
        return np.einsum(
            "ij,jk...,lk->il...", turn, np.array([[0 * along, along], [-across, 0 * along]]), turn
        )

    return tensor


def natural_fields(earth, length, rate_hz=1.0, *, seed=0, slope=1.0, e_noise=0.05, h_noise=0.0, remote=False):
    """H falls as f^-slope in amplitude. Noise has the spectrum of its channel, times the given share."""
    rng = np.random.default_rng(seed)
    frequency_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    frequency_hz[0] = frequency_hz[1]

    def draw(count):
        return np.fft.rfft(rng.standard_normal((count, length))) * (frequency_hz / rate_hz + 2e-4) ** -slope

    h, tensor = draw(2), earth(frequency_hz) / OHM
    e = np.einsum("ijf,jf->if", tensor, h) + e_noise * np.linalg.norm(tensor, axis=1) * draw(2)
    spectra = [*e, *(h + h_noise * draw(2)), TIPPER @ h + 0.2 * e_noise * draw(1)[0]]
    spectra += list(h + h_noise * draw(2)) if remote else []
    return dict(zip(("ex", "ey", "hx", "hy", "hz", "rx", "ry"), np.fft.irfft(spectra, length), strict=False))


def add_bursts(fields, names, *, seed, count, length, size=100.0):
    """White noise of `size` standard deviations, at the same times on all the named channels."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, len(fields[names[0]]) - length, count)
    for name in names:
        level = size * fields[name].std()
        for start in starts:
            fields[name][start : start + length] += level * rng.standard_normal(length)


def natural_pipeline(names, rate_hz=1.0, natural=None, channels=None, full_scale=None):
    described = {
        name: {"input": n, "scale": 1.0} | (channels or {}).get(name, {}) for n, name in enumerate(names, 1)
    }
    site = Site.model_validate({"channels": described, "natural": natural or {}})
    return Pipeline(Setup(site), StreamInfo("a test", rate_hz, len(names), 0, full_scale), "A")


def sound(fields, rate_hz=1.0, **options):
    pipeline = natural_pipeline(list(fields), rate_hz, **options)
    pipeline.feed(Block(0, np.array(list(fields.values()))))
    return pipeline.final_reports()[0]


def against_truth(readings, earth, min_hz=0.0, max_hz=np.inf, elements=("zxy", "zyx")):
    """The measured values, the true ones, and the stated errors."""
    chosen = [each for each in readings if each.element in elements and min_hz <= each.frequency_hz <= max_hz]
    assert chosen
    measured = np.array([complex(each.re, each.im) for each in chosen])
    true = np.array([earth(np.array(each.frequency_hz))[ELEMENTS[each.element]] for each in chosen])
    return measured, true, np.array([each.std for each in chosen])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def misfit(measured, true, _stated=None):
    """Root mean square: per cent of rho_a, and degrees."""
    ratio = np.asarray(measured) / true
    return rms(100 * (np.abs(ratio) ** 2 - 1)), rms(np.angle(ratio, deg=True))


def add_near_source(fields, wave, earth, rate_hz=1.0, *, azimuth_deg=30.0, tipper=0.0, remote_share=0.0):
    """H is the waveform in nT. E follows it without a lag, by the ground's |Z| at a quarter of the rate."""
    ratio = np.abs(earth(np.array(rate_hz / 4))).max() / OHM
    c, s = np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg))
    gains = {"hx": c, "hy": s, "ex": ratio * s, "ey": -ratio * c, "hz": tipper}
    for name, gain in (gains | {"rx": remote_share * c, "ry": remote_share * s}).items():
        if name in fields:
            fields[name] = fields[name] + gain * wave


def with_band_noise(fields, names, share, centre_hz, decades, seed=0):
    """At 1 Hz. The noise is `share` of the signal's amplitude at its centre, and a bell in log frequency."""
    rng, length = np.random.default_rng(seed), len(fields["ex"])
    bell = np.exp(-((np.log10(np.maximum(np.fft.rfftfreq(length), 1e-9) / centre_hz) / decades * 2) ** 2))
    noisy = dict(fields)
    for name in names:
        spectrum = np.fft.rfft(fields[name])
        phases = np.exp(2j * np.pi * rng.random(len(spectrum)))
        noisy[name] = np.fft.irfft(spectrum * (1 + share * bell * phases), length)
    return noisy


def fates(readings, earth, min_hz=0.0, max_hz=np.inf):
    """How many of zxy and zyx are good, cautioned, spoilt, silently wrong, or wrong despite a caution.

    Wrong is beyond 3 stated errors, and beyond 5 % of rho_a or 2 degrees.
    """
    counts = Counter()
    for each in readings:
        if each.element not in ("zxy", "zyx") or not min_hz <= each.frequency_hz <= max_hz:
            continue
        if spoiling(each.flags):
            counts["spoilt"] += 1
            continue
        error = np.log(each.value / earth(np.array(each.frequency_hz))[ELEMENTS[each.element]])
        covered = 3 * each.std / abs(each.value)
        lacks = abs(np.expm1(-error.real))
        is_wrong = lacks > max(covered, 0.025) or abs(error.imag) > max(covered, np.radians(2))
        counts[[["good", "silent"], ["cautioned", "uncovered"]][bool(each.flags)][int(is_wrong)]] += 1
    return counts
