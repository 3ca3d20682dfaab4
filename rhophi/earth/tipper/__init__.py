"""What the vertical magnetic field alone says about the ground."""
