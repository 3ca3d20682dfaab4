"""Measuring the corrections that `dsp.calibration` applies."""
