"""Forward models and interpretation. No I/O."""
