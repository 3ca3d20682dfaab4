"""The work on every sample, in C, for a third of the CPU. Its twins in numpy define what it must do."""
