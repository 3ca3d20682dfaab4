"""Samples to and from another site's daemon, over ZeroMQ."""
