"""Results, progress and the live view, for the terminal."""
