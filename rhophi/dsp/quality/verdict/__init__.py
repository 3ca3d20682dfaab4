"""One verdict for the whole station, from all of a visit's latest reports and its problems."""
