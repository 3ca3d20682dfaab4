"""Whether a source whose place is known is far enough for the tests of a plane wave."""

import cmath
import math

from rhophi.core.reading import Measurement
from rhophi.core.site import Site
from rhophi.core.site.channels import SCALAR_CHANNELS, direction_deg
from rhophi.core.site.controlled import Point, Wire, distance_m
from rhophi.core.units import apparent_resistivity, skin_depth_m

# The far zone begins at 5. The rest covers the error of rho_a there, from which the skin depth is taken.
_PLANE_WAVE_SKIN_DEPTHS = 5.5


def is_far(measurement: Measurement, site: Site) -> bool:
    """`site` lists this station's receiver alone. Without one, nothing is far."""
    source = site.controlled_source
    if source is None or not source.receivers_m or not measurement.value:
        return False
    (receiver,) = source.receivers_m.values()
    frequency_hz = measurement.frequency_hz
    depth_m = skin_depth_m(apparent_resistivity(measurement.value, frequency_hz), frequency_hz)
    shares = [1.0] * len(source.wires_m)
    if measurement.method != "tensor" and measurement.element in ("zxy", "zyx"):
        dipole = SCALAR_CHANNELS[measurement.element][0]
        azimuth_deg = site.channels[dipole].azimuth_deg if measurement.method == "scalar" else None
        shares = [_far_share(wire, receiver, direction_deg(dipole, azimuth_deg)) for wire in source.wires_m]
    # What is left of the near field falls as the square of the skin depths, and counts for more near a null.
    return all(
        distance_m(wire, receiver) * math.sqrt(share) >= _PLANE_WAVE_SKIN_DEPTHS * depth_m
        for wire, share in zip(source.wires_m, shares, strict=True)
    )


def _far_share(wire: Wire, receiver: Point, azimuth_deg: float) -> float:
    """The far E along this azimuth over that on the wire's axis, at most 1.

    For a dipole l, seen in the direction r, the far E is along 3 r (r . l) - 2 l (Boerner et al. 1993).
    """
    start, end = complex(*wire[0]), complex(*wire[-1])
    moment, radial = (
        cmath.rect(1, cmath.phase(each)) for each in (end - start, 2 * complex(*receiver) - start - end)
    )
    field = 3 * radial * (radial / moment).real - 2 * moment
    return min(abs((field * cmath.rect(1, -math.radians(azimuth_deg))).real), 1.0)
