"""Two sites at once: their streams on one clock, the remote reference, and the tensors T, W and M."""
