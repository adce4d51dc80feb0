"""Optional sections on what a model responds to."""
