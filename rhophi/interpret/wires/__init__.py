"""The work of the commands for grounded wires."""
