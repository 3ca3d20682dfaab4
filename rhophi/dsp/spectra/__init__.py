"""Fourier and maximum-entropy spectra side by side."""
