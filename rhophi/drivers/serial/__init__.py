"""Converters and magnetometers on a serial port."""
