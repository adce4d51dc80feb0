"""The members of the classic presets: torch modules that compute their own features from each example."""
