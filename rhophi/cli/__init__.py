"""Thin commands and terminal views."""
