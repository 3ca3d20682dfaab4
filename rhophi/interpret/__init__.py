"""Finished readings into models, sections and maps."""
