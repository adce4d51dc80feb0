"""Optional sections on the data itself."""
