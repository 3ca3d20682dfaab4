"""The modes of `rhophi invert`."""
