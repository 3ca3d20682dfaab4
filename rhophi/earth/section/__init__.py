"""Earths that change along a line: x is the strike, y the distance along the line, and z the depth."""
