"""Maximum-entropy spectra, and impedances from them (Mathur and Telford 1981)."""
