"""What is on the air: finding, naming and choosing transmitters."""
