"""Fixed features under a linear layer: the cheap candidates of a blend."""
