"""Optional sections on how well a model does, and where it fails."""
