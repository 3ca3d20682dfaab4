"""What the natural-source methods that run beside the Fourier estimator have in common."""
