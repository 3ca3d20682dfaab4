"""Grounded wires: the potential between two electrodes over the current between two others."""
