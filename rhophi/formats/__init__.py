"""The files that users type, save and hand over."""
