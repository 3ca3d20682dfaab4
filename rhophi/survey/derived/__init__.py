"""Tables that are worked out from a report, and stored and published with it."""
