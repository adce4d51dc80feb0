"""Layers that equal torch's in weights, outputs and gradients, and take a faster path on a CPU."""
