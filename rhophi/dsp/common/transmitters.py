"""The band that a transmitter takes up, which ones make a tensor, and which receiver measures each."""

import math

import numpy as np

from rhophi.core.arrays import Complexes, Floats
from rhophi.core.site import Site
from rhophi.core.site.carriers import Carrier

SNR_BANDWIDTH_HZ = 200.0  # in which every signal-to-noise ratio is stated
KEYING_WIDTH_HZ = 10.0  # holds most of a time code's sidebands
MAX_BAND_RATIO = 1.7  # of the carriers in one tensor: 16 to 27 kHz is one band
MIN_SEPARATION_DEG = 20.0  # between the sources of a tensor that is not flagged ill_conditioned

# Of the VLF receiver.
FLANK_LIMIT_HZ = 400.0  # it measures the noise up to this far from a carrier
MIN_SAMPLE_RATE_HZ = 4000.0
MIN_CARRIER_HZ = FLANK_LIMIT_HZ + 100

_TOP_OF_SCHEDULE_HZ = 10.5e3
_FIXED_BAND_EDGE_HZ = 16000.0
_SLOPE_OVER_PHASE = 1.15  # by least squares over 4,000 random earths of two to four layers


def search_width_hz(frequency_hz: float, max_clock_error_ppm: float) -> float:
    """How far from its nominal frequency a carrier may appear."""
    return frequency_hz * max_clock_error_ppm * 1e-6 + 2.0


def half_width_hz(carrier: Carrier, max_clock_error_ppm: float) -> float:
    """Out to the first null of MSK, or around the line of a time signal."""
    if carrier.modulation == "msk":
        return 0.75 * carrier.baud
    return search_width_hz(carrier.frequency_hz, max_clock_error_ppm) + KEYING_WIDTH_HZ


def fixed_band_hz(frequency_hz: float) -> tuple[float, float]:
    """The edges of a band that is the same whichever carriers are heard."""
    number = math.floor(math.log(frequency_hz / _FIXED_BAND_EDGE_HZ, MAX_BAND_RATIO))
    low_hz = _FIXED_BAND_EDGE_HZ * MAX_BAND_RATIO**number
    return round(low_hz, -2), round(low_hz * MAX_BAND_RATIO, -2)


def widest_angle_deg(fields: Complexes) -> float:
    """Between any two of these horizontal fields, given as rows of complex (x, y). From 0 to 90."""
    sizes = np.linalg.norm(fields, axis=1, keepdims=True)
    x, y = (fields / np.where(sizes > 0, sizes, 1)).T
    return math.degrees(math.asin(min(np.abs(np.outer(x, y) - np.outer(y, x)).max(initial=0), 1.0)))


def frequency_exponent(impedances: Complexes) -> Floats:
    """n in |Z| ~ f^n, from the phase. Signs are ignored."""
    return exponent_at(np.angle((impedances * (1 - 1j)) ** 2) / 2)


def exponent_at(turn_rad: Floats) -> Floats:
    """n where the phase is so far above 45 degrees.

    By the dispersion relation the phase over 90 degrees is the mean of n over about a decade, so n itself
    swings further from a half.
    """
    return np.clip(0.5 + _SLOPE_OVER_PHASE * turn_rad / (np.pi / 2), 0.0, 1.0)


def exponent_std(exponents: Floats) -> Floats:
    """The error of that rule, in each part of d ln(Z) / d ln(f), as found over random layered ground."""
    return np.asarray(0.04 + 0.5 * np.minimum(np.abs(exponents - 0.5), 0.12))


def split_carriers(site: Site, sample_rate_hz: float) -> tuple[list[Carrier], list[Carrier]]:
    """The VLF receiver's carriers, then the controlled source's.

    The VLF receiver cannot follow a schedule, so all the sines of a schedule go to the controlled source.
    """

    def needs_it(carrier: Carrier) -> bool:
        top_hz = carrier.frequency_hz + half_width_hz(carrier, site.demodulation.max_clock_error_ppm)
        least_rate_hz = max(MIN_SAMPLE_RATE_HZ, 2 * top_hz)
        fits = carrier.frequency_hz >= MIN_CARRIER_HZ and sample_rate_hz >= least_rate_hz
        return carrier.modulation == "square" or (carrier.modulation == "cw" and not fits)

    sines = [
        each for each in site.carriers if each.modulation == "cw" and each.frequency_hz <= _TOP_OF_SCHEDULE_HZ
    ]
    controlled = [each for each in site.carriers if needs_it(each)]
    if controlled or 1 < len(sines) == len(site.carriers) or site.controlled_source is not None:
        controlled = [each for each in site.carriers if each in controlled or each in sines]
    return [each for each in site.carriers if each not in controlled], controlled
