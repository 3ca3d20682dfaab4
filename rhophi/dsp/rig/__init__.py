"""Checks that name what is wrong with the rig."""
