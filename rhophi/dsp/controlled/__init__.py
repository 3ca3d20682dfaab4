"""Controlled sources: square waves and sines on a schedule, with no shared clock."""
