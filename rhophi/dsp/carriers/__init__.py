"""Impedance from transmitters: filter, gate, demodulate, integrate."""
