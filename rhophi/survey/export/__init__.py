"""A survey's results and raw samples, in other programs' formats."""
