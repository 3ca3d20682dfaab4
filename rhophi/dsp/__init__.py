"""Blocks into readings. No I/O, threads or clock."""
