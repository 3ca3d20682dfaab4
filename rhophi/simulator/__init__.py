"""Test signals from scenes, emulated devices, and paced replay."""
