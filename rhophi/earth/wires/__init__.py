"""The mutual impedance of two grounded wires on a polarizable earth (O'Connor 1990)."""
