"""Sound cards, serial devices and recordings, each turned into Blocks."""
