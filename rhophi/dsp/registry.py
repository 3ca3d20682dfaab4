"""Every estimator, by the name under which its reports are stored.

To add one, write its factory and enter it in a table below. A factory returns None unless the site file
asks for its method, and imports the method only then, so that no run waits for the others to load.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

from rhophi.core.errors import RhophiError
from rhophi.core.failures import Failures
from rhophi.core.site import Setup, Site
from rhophi.core.site.natural import Method
from rhophi.dsp.calibration.chain import Calibration
from rhophi.dsp.carriers.estimator import build_carrier_estimator
from rhophi.dsp.common.estimator import Estimator
from rhophi.dsp.common.transmitters import split_carriers
from rhophi.dsp.isolation import IsolatedEstimator, part_name

# Given the site, its calibration and the sample rate in Hz.
EstimatorFactory: TypeAlias = Callable[[Site, Calibration, float], Estimator | None]


def _controlled(site: Site, calibration: Calibration, sample_rate_hz: float) -> Estimator | None:
    if not (carriers := split_carriers(site, sample_rate_hz)[1]):
        return None
    from rhophi.dsp.controlled.estimator import ControlledEstimator

    return ControlledEstimator(site.model_copy(update={"carriers": carriers}), calibration, sample_rate_hz)


def _wires(site: Site, calibration: Calibration, sample_rate_hz: float) -> Estimator | None:
    if not site.wires:
        return None
    from rhophi.dsp.controlled.wires import WireEstimator

    return WireEstimator(site, calibration, sample_rate_hz)


def _natural(method: Method, site: Site, calibration: Calibration, sample_rate_hz: float) -> Estimator | None:
    if site.natural is None or method not in site.natural.methods:
        return None
    from rhophi.dsp.natural.methods import build_natural

    return build_natural(method, site.natural, calibration, sample_rate_hz)


def _spectra(site: Site, calibration: Calibration, sample_rate_hz: float) -> Estimator:
    from rhophi.dsp.spectra.monitor import SpectraMonitor

    return SpectraMonitor(site, calibration, sample_rate_hz)


# These need E and H.
_IMPEDANCE_ESTIMATORS: dict[str, EstimatorFactory] = {
    "carriers": build_carrier_estimator,
    "controlled": _controlled,
    "natural": partial(_natural, "fourier"),
    "mem": partial(_natural, "mem"),
    "pll": partial(_natural, "pll"),
    "multiplier": partial(_natural, "multiplier"),
    "lissajous": partial(_natural, "lissajous"),
}
_OTHER_ESTIMATORS: dict[str, EstimatorFactory] = {"wires": _wires}

# These give no readings, and run only where someone will see their tables.
_MONITORS: dict[str, EstimatorFactory] = {"spectra": _spectra}


def build_estimators(
    setup: Setup, calibration: Calibration, sample_rate_hz: float, failures: Failures, *, monitored: bool
) -> dict[str, IsolatedEstimator]:
    """Those that the site file asks for. One that names nothing to measure gets automatic carriers."""
    estimators = {}

    def start(factories: Mapping[str, EstimatorFactory]) -> None:
        for name, factory in factories.items():
            build = partial(factory, setup.site, calibration, sample_rate_hz)
            try:
                if (estimator := build()) is None:
                    continue
            except Exception as error:
                if isinstance(error, RhophiError) and name not in _MONITORS:
                    raise  # a mistake in the site file
                failures.add(part_name(name), error)
                estimator = None
            estimators[name] = IsolatedEstimator(name, estimator, build, failures)

    start((_IMPEDANCE_ESTIMATORS if calibration.gives_readings else {}) | _OTHER_ESTIMATORS)
    if calibration.gives_readings and (not estimators or setup.site.auto_carriers is not None):
        from rhophi.dsp.scan.automatic import AutomaticCarriers

        start({"carriers": lambda *_: AutomaticCarriers(setup, calibration, sample_rate_hz)})
    start(_MONITORS if monitored else {})
    return estimators
