"""The method fourier: robust regression on cross-spectra from the cascade."""
