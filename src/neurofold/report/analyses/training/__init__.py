"""Optional sections on what training chose."""
