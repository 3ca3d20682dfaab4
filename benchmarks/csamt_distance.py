"""A source at an unknown distance: random wires on random layers, by empymod, through the receiver.

Run from the repository: python -m benchmarks.csamt_distance
"""

import numpy as np

from rhophi.earth.layered import Layer, surface_impedance_ohm
from rhophi.earth.layered_wire import layered_fields
from tests.support.bipole import receive, site_of, transmit, with_noise

DRAW_COUNT = 400
ORDERS = np.arange(1, 10, 2)
FIELD_UNITS = np.array([[1e6], [400 * np.pi]])  # mV/km for 1 V/m, and nT for 1 A/m


def draw(rng):
    """The fundamental in Hz, and at each harmonic Ex and Hy and the impedance of a plane wave."""
    rho_ohm_m = 10 ** rng.uniform(0.5, 3.5, rng.integers(1, 4))
    layers = [Layer(rho_ohm_m=each, thickness_m=10 ** rng.uniform(1, 3)) for each in rho_ohm_m[:-1]]
    layers.append(Layer(rho_ohm_m=rho_ohm_m[-1]))
    frequency_hz, place = 2.0 ** rng.integers(-1, 11), 10 ** rng.uniform(2.5, 4.2) * 1j ** rng.random()
    fields = layered_fields(layers, ((-50, 0), (50, 0)), (place.real, place.imag), frequency_hz * ORDERS)
    return frequency_hz, fields[[0, 3]], surface_impedance_ohm(layers, frequency_hz * ORDERS)


def outcomes(frequency_hz, fields, plane_ohm, modulation, rng):
    """For each value: how far the source put it off, whether it is flagged, and whether it is wrong."""
    by_hz = dict(zip(frequency_hz * ORDERS, (fields * FIELD_UNITS).T, strict=True))
    rate_hz, highest = 40 * frequency_hz, 9 if modulation == "square" else 1
    samples = transmit(by_hz.get, frequency_hz, max(48 / frequency_hz, 4), rate_hz, highest=highest)
    noisy = with_noise(samples, 10 ** rng.uniform(-2.5, -0.5), rng)
    readings = receive(noisy, rate_hz, site_of([frequency_hz], modulation=modulation)).readings
    for each, ratio, truth in zip(readings, fields[0] / fields[1], plane_ohm, strict=False):
        if each.value:
            miss = np.log(each.value / truth)
            is_off = abs(miss.real) > 0.025 or abs(miss.imag) > np.radians(2)
            yield (
                abs(np.log(ratio / truth)),
                bool(each.flags),
                is_off and abs(each.value - truth) > 3 * each.std,
            )


def main():
    rng = np.random.default_rng(1)
    draws = [draw(rng) for _ in range(DRAW_COUNT)]
    for modulation in ("square", "cw"):
        found = [each for one in draws for each in outcomes(*one, modulation, rng)]
        shifts, flagged, wrong = map(np.array, zip(*found, strict=True))
        near, far = shifts > 0.03, shifts < 0.005
        print(
            f"{modulation}: of {near.sum()} near, {(wrong & ~flagged)[near].mean():.1%} are wrong with "
            f"no flag and {(wrong & flagged)[near].mean():.1%} beyond their widened error; "
            f"of {far.sum()} far values, {flagged[far].mean():.1%} are flagged"
        )


if __name__ == "__main__":
    main()
