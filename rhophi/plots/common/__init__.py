"""What several kinds of plot share."""
