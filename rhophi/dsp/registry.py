"""Every estimator, by the name under which its reports are stored."""

from functools import partial

from rhophi.core.site import Site
from rhophi.core.site.natural import Method
from rhophi.dsp.calibration import Calibration
from rhophi.dsp.carriers.estimator import build_carrier_estimator
from rhophi.dsp.controlled.estimator import build_controlled
from rhophi.dsp.estimator import Estimator, EstimatorFactory
from rhophi.dsp.mem.estimator import build_mem
from rhophi.dsp.natural.fourier import build_fourier
from rhophi.dsp.receiver.estimator import build_receiver
from rhophi.dsp.spectra.monitor import SpectraMonitor
from rhophi.dsp.wires.estimator import build_wires


def _if_listed(method: Method, build: EstimatorFactory) -> EstimatorFactory:
    def build_listed(site: Site, calibration: Calibration, sample_rate_hz: float) -> Estimator | None:
        is_listed = site.natural is not None and method in site.natural.methods
        return build(site, calibration, sample_rate_hz) if is_listed else None

    return build_listed


ESTIMATORS: dict[str, EstimatorFactory] = {
    "carriers": build_carrier_estimator,
    "controlled": build_controlled,
    "wires": build_wires,
    "natural": _if_listed("fourier", build_fourier),
    "mem": _if_listed("mem", build_mem),
    "pll": _if_listed("pll", partial(build_receiver, "pll")),
    "multiplier": _if_listed("multiplier", partial(build_receiver, "multiplier")),
    "lissajous": _if_listed("lissajous", partial(build_receiver, "lissajous")),
}

# These give no readings, and run only where someone will see their tables.
MONITORS: dict[str, EstimatorFactory] = {"spectra": SpectraMonitor}
