"""The training loop, its strategies, and their launch on Ray."""
