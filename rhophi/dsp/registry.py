"""Every estimator, by the name under which its reports are stored."""

from rhophi.dsp.carriers.estimator import build_carrier_estimator
from rhophi.dsp.estimator import EstimatorFactory
from rhophi.dsp.natural.fourier import build_fourier

ESTIMATORS: dict[str, EstimatorFactory] = {
    "carriers": build_carrier_estimator,
    "natural": build_fourier,
}
