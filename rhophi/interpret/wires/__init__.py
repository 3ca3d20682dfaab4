"""Grounded wires: modelled and measured spectra of V/I, and fits to them."""
