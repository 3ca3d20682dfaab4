"""Every estimator, by the name under which its reports are stored."""

from rhophi.dsp.estimator import EstimatorFactory

ESTIMATORS: dict[str, EstimatorFactory] = {}
